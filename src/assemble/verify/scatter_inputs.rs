//! Gives each rank the input clauses that it uses, down a tree from the root, which has the formula.

use crate::clause::{Clauses, Lit};
use crate::cluster::{Channel, Cluster, wire};
use crate::collections::Subset;
use crate::error::{Error, Result};
use crate::formats::varint;

const FAN_OUT: usize = 8;

/// Returns the clauses in `used`, in order. Only the root has the `formula`.
pub(crate) fn scatter_inputs(cluster: &Cluster, formula: Option<Clauses>, used: &Subset) -> Result<Clauses> {
    let tree = cluster.tree(FAN_OUT);
    let wish = |child| Ok((child, wire::decode(&cluster.receive(child, Channel::Direct)?)?));
    let wishes: Vec<(usize, Subset)> = tree.children.map(wish).collect::<Result<_>>()?;
    let mut wanted = used.clone();
    wishes.iter().for_each(|(_, wish)| wanted.unite(wish));
    let held = match tree.parent {
        None => formula.unwrap_or_default(),
        Some(parent) => {
            cluster.send(parent, Channel::Direct, wire::encode(&wanted));
            decode(&cluster.receive(parent, Channel::Direct)?)?
        }
    };
    let positions = tree.parent.map(|_| wanted.dense_indices());
    let clause =
        |index: usize| held.get(positions.as_ref().map_or(Some(index), |all| all.of(index)).expect("it was wanted"));
    for (child, wish) in wishes {
        cluster.send(child, Channel::Direct, encode(wish.iter().map(clause)));
    }
    Ok(used.iter().map(clause).collect())
}

fn encode<'a>(clauses: impl Iterator<Item = &'a [Lit]>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for lits in clauses {
        lits.iter().chain(&[Lit::PADDING]).for_each(|lit| varint::push(&mut bytes, lit.code().into()));
    }
    bytes
}

fn decode(bytes: &[u8]) -> Result<Clauses> {
    let mut lits: Vec<Lit> = Vec::new();
    varint::decode(bytes, &mut lits).ok_or_else(|| Error::system("cannot decode the input clauses of another rank"))?;
    Ok(lits.split_inclusive(|&lit| lit == Lit::PADDING).map(|ended| &ended[..ended.len() - 1]).collect())
}
