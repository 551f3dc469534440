//! The library inside a host: checking in memory, errors as data, and what it leaves to the program.

use std::io::{self, Read};
use std::os::unix::process::ExitStatusExt;
use std::process::Command;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{env, fs};

use proofloom::{CertifyOptions, CheckOptions, Checker, Cluster, ErrorKind, Format, Step, Steps};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use signal_hook::consts::SIGTERM;

use crate::support::formulas::Clause;
use crate::support::plain::{is_satisfiable, random_proof, unsatisfiable_formula};
use crate::support::steps::{Lrat, read_dimacs, read_lrat, write_drat};
use crate::support::{Sandbox, data, seeds};

const SQUARE: [[i32; 2]; 4] = [[1, 2], [1, -2], [-1, 2], [-1, -2]];

fn checker_of(formula: &[Clause]) -> Checker {
    Checker::new(formula.iter().map(|clause| clause.iter().map(|&lit| lit as i32).collect::<Vec<_>>())).unwrap()
}

/// Borrowed, bound to its thread, and one byte at a time.
struct Awkward<'a>(&'a [u8], Rc<()>);

impl Read for Awkward<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        assert_eq!(Rc::strong_count(&self.1), 1);
        self.0.read(&mut bytes[..1])
    }
}

#[test]
fn a_core_from_any_reader_is_unsatisfiable() {
    let cluster = Cluster::alone();
    for mut random in seeds(30) {
        let formula = unsatisfiable_formula(&mut random);
        let proof = write_drat(&random_proof(&mut random, &formula, &[0], true), random.bool());
        let mut checker = checker_of(&formula);
        checker.strict_deletions = true;
        checker.format = Some(Format::Drat);
        checker.check(&cluster, Awkward(&proof, Rc::new(()))).unwrap();
        let core = checker.core(&cluster, &zstd::encode_all(&proof[..], 1).unwrap()[..]).unwrap();
        assert!(
            core.is_sorted() && !is_satisfiable(&core.iter().map(|&index| formula[index].clone()).collect::<Vec<_>>())
        );
    }
}

#[test]
fn steps_are_those_that_the_plain_reader_finds() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", fs::read(data("pigeons-rat.cnf")).unwrap());
    sandbox.write("p.drat", fs::read(data("pigeons-rat.drat")).unwrap());
    sandbox.run("trim f.cnf p.drat -o p.lrat").exits(0);
    let plain = |step| match step {
        Lrat::Add { id, lits, hints } => {
            Step::Add { id: Some(id as u64), literals: lits.iter().map(|&lit| lit as i32).collect(), hints }
        }
        Lrat::Delete(ids) => Step::DeleteIds(ids.iter().map(|&id| id as u64).collect()),
    };
    let steps = Steps::new(fs::File::open(sandbox.path("p.lrat")).unwrap(), None).unwrap();
    assert!(steps.map(Result::unwrap).eq(read_lrat(&sandbox.read("p.lrat")).into_iter().map(plain)));
    checker_of(&read_dimacs(&sandbox.text("f.cnf"))).check(&Cluster::alone(), &sandbox.read("p.lrat")[..]).unwrap();

    let mut steps = Steps::new("d 1 -2 0\n1 x 0\n2 0\n".as_bytes(), Some(Format::Drat)).unwrap();
    assert_eq!(steps.next().unwrap().unwrap(), Step::DeleteClause(vec![1, -2]));
    assert!(steps.next().unwrap().unwrap_err().line() == Some(2) && steps.next().is_none());
}

#[test]
fn an_error_has_its_place_and_names_options() {
    let cluster = Cluster::alone();
    let error = Checker::new(SQUARE).unwrap().check(&cluster, &b"a\x06\0a\0"[..]).unwrap_err();
    assert_eq!(
        (error.kind(), error.byte(), error.line(), error.clause()),
        (ErrorKind::NoProof, Some(3), None, Some(&[][..]))
    );
    assert!(Checker::new([[1, 0]]).unwrap_err().kind() == ErrorKind::BadInput && Checker::new([[i32::MIN]]).is_err());
    let broken = b"1 2 0\n".chain(fs::File::open("/").unwrap());
    assert_eq!(Checker::new(SQUARE).unwrap().check(&cluster, broken).unwrap_err().kind(), ErrorKind::System);

    let sandbox = Sandbox::new();
    let mut options = CheckOptions::new(sandbox.write("f.cnf", "p cnf 2 2\n1 2 0\n1 y 0\n"), sandbox.path("p"));
    let error = proofloom::check(&cluster, &options).unwrap_err();
    assert_eq!((error.file(), error.line()), (Some(options.formula.as_path()), Some(3)));
    sandbox.write("f.cnf", "p cnf 1 1\n1 0\n");
    assert_eq!(proofloom::check(&cluster, &options).unwrap_err().file(), Some(options.proof.as_path()));
    sandbox.write("p", "-1 0\n0\n");
    let error = proofloom::check(&cluster, &options).unwrap_err();
    assert_eq!((error.file(), error.line(), error.clause()), (Some(options.proof.as_path()), Some(1), Some(&[-1][..])));
    options.cubes = Some(sandbox.path("cubes"));
    assert!(proofloom::check(&cluster, &options).unwrap_err().to_string().starts_with("`options.cubes` is for"));
}

#[test]
fn a_cancelled_cluster_starts_nothing() {
    let sandbox = Sandbox::with_run("random-2x2");
    let cluster = Cluster::alone();
    cluster.canceller().cancel();
    for _ in 0..2 {
        let error = proofloom::check(&cluster, &CheckOptions::new(sandbox.path("f.cnf"), sandbox.path("run")));
        assert_eq!(error.unwrap_err().kind(), ErrorKind::Cancelled);
    }
}

/// Starts itself again as the host, since signals and limits belong to a whole process.
#[test]
fn the_host_keeps_its_signals_and_limits() {
    if env::var_os("AS_HOST").is_none() {
        let mut host = Command::new(env::current_exe().unwrap());
        let ended = host.args(["--nocapture", "the_host_keeps_its"]).env("AS_HOST", "1").output().unwrap();
        let said = String::from_utf8_lossy(&ended.stderr);
        return assert!(ended.status.success() && said == "survived\n", "{:?} {said}", ended.status.signal());
    }
    let is_caught = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(SIGTERM, Arc::clone(&is_caught)).unwrap();
    setrlimit(Resource::Nofile, Rlimit { current: Some(200), ..getrlimit(Resource::Nofile) }).unwrap();
    let sandbox = Sandbox::with_run("random-2x2");
    let mut options = CertifyOptions::new(sandbox.path("f.cnf"), sandbox.path("run"));
    options.checker = None;
    options.output = Some(sandbox.path("certificate"));
    proofloom::certify(&Cluster::alone(), &options).unwrap();
    signal_hook::low_level::raise(SIGTERM).unwrap();
    std::thread::sleep(std::time::Duration::from_millis(200));
    assert!(is_caught.load(SeqCst) && getrlimit(Resource::Nofile).current == Some(200));
    eprintln!("survived");
}

#[test]
fn threads_that_share_a_cluster_get_each_its_own_verdict() {
    let sandbox = Sandbox::new();
    let formula = sandbox.write("f.cnf", "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    let cluster = Cluster::alone();
    std::thread::scope(|scope| {
        for (name, proof, expected) in [("good", "1 0\n0\n", Ok(())), ("bad", "0\n", Err(ErrorKind::NoProof))] {
            let options = CheckOptions::new(&formula, sandbox.write(name, proof));
            let cluster = &cluster;
            scope.spawn(move || {
                for _ in 0..200 {
                    let of_file = proofloom::check(cluster, &options).map(drop);
                    let in_memory = Checker::new(SQUARE).unwrap().check(cluster, proof.as_bytes());
                    assert_eq!(
                        [of_file, in_memory].map(|verdict| verdict.map_err(|error| error.kind())),
                        [expected; 2]
                    );
                }
            });
        }
    });
}
