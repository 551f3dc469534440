//! Failure on real ranks. The test starts its own program under `mpirun`, to play each rank.

use std::process::Command;

use super::{Channel, Cluster, Mpi};

const AS_RANK: &str = "PROOFLOOM_TEST_AS_RANK";

fn play_rank() {
    let cluster = Cluster::join(Mpi::On).unwrap();
    // The others wait for a message that the panicking thread will never send.
    let panicked = cluster.collective(|| match cluster.rank() {
        1 => crate::parallel::each_thread(&cluster, &mut [false, true], |panics| {
            if *panics { panic!("on purpose") } else { Ok(()) }
        }),
        _ => cluster.receive(1, Channel::Direct).map(drop),
    });
    assert_eq!(panicked.unwrap_err().to_string(), "internal error on rank 1: please report it");

    // The next job works, and a message longer than one MPI message arrives whole.
    let message = || [[1, 2, 3, 4, 5].repeat(14 << 20), vec![6]].concat();
    let sum = cluster.collective(|| {
        match cluster.rank() {
            2 => cluster.send(0, Channel::Direct, message()),
            0 => assert!(cluster.receive(2, Channel::Direct)? == message()),
            _ => {}
        }
        cluster.all_reduce(cluster.rank(), |one, other| one + other)
    });
    println!("played with sum {}", sum.unwrap());
}

#[test]
fn a_panic_on_one_rank_is_the_error_of_all() {
    if std::env::var_os(AS_RANK).is_some() {
        return play_rank();
    }
    let mut command = Command::new("timeout");
    command
        .args(["120", "mpirun", "-np", "3"])
        .arg(std::env::current_exe().unwrap())
        .args(["--nocapture", "a_panic_on_one_rank"]);
    command
        .env(AS_RANK, "1")
        .envs(include_str!("../../launch/local-mpi.env").lines().filter_map(|line| line.split_once('=')));
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert_eq!(String::from_utf8_lossy(&output.stdout).matches("played with sum 3").count(), 3);
}
