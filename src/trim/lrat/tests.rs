//! The pass over a file, for what no command shows by itself.

use std::io::Cursor;
use std::sync::OnceLock;

use super::file::trim_file;
use crate::backward::{Goals, TrimContext};
use crate::clause::{ClauseId, Clauses, lits};
use crate::cluster::Cluster;
use crate::formats::{ProofReader, varint};
use crate::options::Format;
use crate::storage::{Input, Scratch};

fn clauses(lists: &[&[i64]]) -> Clauses {
    lists.iter().map(|list| lits(list)).collect()
}

/// The ID and the hints of each lemma that is given out, or the error.
fn trim(context: &TrimContext, format: Format, proof: &str) -> Result<Vec<(u64, Vec<i64>)>, String> {
    let input = Input::plain("proof", Cursor::new(proof.to_owned()));
    let mut reader = ProofReader::of_input(input, Some(format), None).unwrap();
    let mut lemmas = Vec::new();
    let trimmed = reader.try_readings(&Scratch::new(None, None), |reader| {
        trim_file(context, reader, &mut |lemma| {
            lemmas.push((lemma.id.get(), lemma.hints.iter().map(|hint| varint::signed(hint.code())).collect()));
            Ok(())
        })
    });
    trimmed.map(|()| lemmas).map_err(|error| error.to_string())
}

#[test]
fn a_derivation_gives_just_what_its_live_goals_need() {
    let cluster = Cluster::alone();
    let formula = clauses(&[&[1, 2], &[1, -2], &[-1, 3, 4], &[-3], &[-4]]);
    let goals = clauses(&[&[4, 3, 4], &[1], &[5, -5], &[4, -1, 3], &[1, 2], &[3, 4], &[1, 6]]);
    let run = |proof: &str| {
        let ids = OnceLock::new();
        let on_end = |found: &[Option<ClauseId>]| {
            ids.set(found.iter().map(|id| id.map_or(0, ClauseId::get)).collect::<Vec<_>>()).unwrap();
            Ok(())
        };
        let goals = Some(Goals { clauses: &goals, on_end: &on_end });
        let lemmas = trim(&TrimContext { goals, ..TrimContext::new(&cluster, &formula) }, Format::Lrat, proof);
        (lemmas, ids.into_inner())
    };
    assert_eq!(run(""), (Ok(vec![]), Some(vec![0, 0, 0, 3, 1, 0, 0])));

    // One goal takes the ID of an input clause. Others have a later copy, or are deleted.
    let proof = "10 1 0 1 2 0\n11 7 0 1 0\n11 d 1 0\n1 3 4 0 10 3 0\n12 5 -5 0 0\n13 1 0 0\n14 1 6 0 10 0\n14 d 14 0\n";
    assert_eq!(run(proof), (Ok(vec![(7, vec![6, 3]), (6, vec![1, 2])]), Some(vec![7, 6, 0, 3, 0, 7, 0])));

    let (refutation, ids) = run(&format!("{proof}15 0 4 5 1 0\n"));
    assert_eq!((refutation.unwrap()[0].clone(), ids), ((8, vec![4, 5, 7]), None));

    // A goal that is an input clause is a candidate, though no hint names it.
    assert!(run("10 1 0 0\n").0.unwrap_err().contains("clause 3 keeps it from being RAT"));
}

#[test]
fn a_witness_keeps_the_groups_of_needed_candidates_and_of_those_that_these_need() {
    let cluster = Cluster::alone();
    // Swapping 1 with 2 and 3 with 4 exchanges the first two clauses, and the next two. Nothing uses the last.
    let formula = clauses(&[&[1, 3], &[2, 4], &[1, 5], &[2, 5], &[1, 6]]);
    let goals = clauses(&[&[1, -2], &[3, 1]]);
    let goals = Some(Goals { clauses: &goals, on_end: &|_| Ok(()) });
    let context = TrimContext { goals, ..TrimContext::new(&cluster, &formula) };
    let step = "9 1 -2 1 -2 1 3 4 4 3 0";
    let lemmas = trim(&context, Format::Lsr, &format!("{step} -4 3 -2 1 -1 2 0\n"));
    assert_eq!(lemmas, Ok(vec![(6, vec![-1])]));

    let goals = clauses(&[&[1, -2], &[2, 4]]);
    let context = TrimContext { goals: Some(Goals { clauses: &goals, on_end: &|_| Ok(()) }), ..context };
    let lemmas = trim(&context, Format::Lsr, &format!("{step} -4 3 -2 1 -1 2 0\n"));
    assert_eq!(lemmas, Ok(vec![(6, vec![-1, -2, 1])]));
    let rejection = trim(&context, Format::Lsr, &format!("{step} -4 3 -1 2 0\n")).unwrap_err();
    assert!(
        rejection.contains("line 1: clause 9") && rejection.contains("SR candidate 2 is not listed"),
        "{rejection}"
    );
}

#[test]
fn the_group_of_a_lemmas_own_image_takes_its_new_id() {
    let cluster = Cluster::alone();
    // The witness sends 1 to 2, which holds wherever 1 does not.
    let formula = clauses(&[&[7], &[2, 3], &[2, -3]]);
    let goals = clauses(&[&[1]]);
    let goals = Some(Goals { clauses: &goals, on_end: &|_| Ok(()) });
    let context = TrimContext { goals, ..TrimContext::new(&cluster, &formula) };
    assert_eq!(trim(&context, Format::Lsr, "9 1 1 1 1 2 0 -9 1 2 3 0\n"), Ok(vec![(4, vec![-4, 2, 3])]));
    let rejection = trim(&context, Format::Lsr, "9 1 1 1 1 2 0 -9 2 0\n").unwrap_err();
    assert!(rejection.contains("the hints for the lemma's own image reach no conflict"), "{rejection}");
}

#[test]
fn threads_that_share_the_groups_of_a_step_keep_what_one_does() {
    let cluster = Cluster::alone();
    // Each candidate (-1 x) has a group with the clause (x -y), and every fourth needs the common hint (1 y) for it.
    let mut formula = Clauses::default();
    let (mut goals, mut common, mut groups) = (clauses(&[&[1]]), String::new(), Vec::new());
    for index in 0..24 {
        let (x, y, id) = (10 + index, 100 + index, 3 * index + 1);
        for clause in [&[-1, x][..], &[x, if index % 4 == 0 { -y } else { 1 }], &[1, y]] {
            formula.push(&lits(clause));
        }
        goals.push(&lits(&[-1, x]));
        common += &format!("{} ", id + 2);
        groups.push(format!("-{id} {} ", id + 1));
    }
    let goals = Some(Goals { clauses: &goals, on_end: &|_| Ok(()) });
    let run = |threads, groups: &[String]| {
        let context = TrimContext { goals, threads, ..TrimContext::new(&cluster, &formula) };
        trim(&context, Format::Lrat, &format!("99 1 0 {common}{}0\n", groups.concat()))
    };
    let alone = run(1, &groups).unwrap();
    assert_eq!(alone[0].1[..9], [3, 15, 27, 39, 51, 63, -1, 2, -4]);
    assert_eq!(run(4, &groups).unwrap(), alone);
    groups.remove(20);
    groups.remove(7);
    assert!(run(4, &groups).unwrap_err().contains("candidate 22 is not listed"));
}
