//! Gives each rank the input clauses that it uses, down a tree from the root, which has the formula.

use crate::clause::{Clauses, Lit};
use crate::cluster::{Channel, Cluster, Role, wire};
use crate::collections::{DenseIndices, Subset};
use crate::error::{Error, Result};
use crate::formats::varint;

const FAN_OUT: usize = 8;

/// The input clauses that a rank has for its subtree.
enum SubtreeInputs {
    Formula(Clauses),
    Subset { clauses: Clauses, indices: DenseIndices },
}

impl SubtreeInputs {
    /// The clause at `index` of the formula.
    fn get(&self, index: usize) -> &[Lit] {
        match self {
            Self::Formula(clauses) => clauses.get(index),
            Self::Subset { clauses, indices } => clauses.get(indices.of(index).expect("the clause was asked for")),
        }
    }
}

/// Returns the clauses in `used`, in the formula's order. The root also gets the union of all ranks' `used`.
///
/// Collective.
pub(super) fn scatter_inputs(
    cluster: &Cluster,
    formula: Role<Clauses>,
    used: &Subset,
) -> Result<(Clauses, Role<Subset>)> {
    let tree = cluster.tree(FAN_OUT);
    let mut used_in_subtree = used.clone();
    let mut requests = Vec::new();
    for child in tree.children {
        let requested: Subset = wire::decode(&cluster.receive(child, Channel::Direct)?)?;
        used_in_subtree.unite(&requested);
        requests.push((child, requested));
    }

    let inputs = match tree.parent {
        None => SubtreeInputs::Formula(formula.on_root()),
        Some(parent) => {
            cluster.send(parent, Channel::Direct, wire::encode(&used_in_subtree));
            let clauses = decode(&cluster.receive(parent, Channel::Direct)?)?;
            SubtreeInputs::Subset { clauses, indices: used_in_subtree.dense_indices() }
        }
    };
    for (child, requested) in requests {
        cluster.send(child, Channel::Direct, encode(requested.iter().map(|index| inputs.get(index))));
    }
    Ok((used.iter().map(|index| inputs.get(index)).collect(), cluster.role(|| Ok(used_in_subtree))?))
}

/// Writes the literals as varints, with `Lit::PADDING` after each clause.
fn encode<'a>(clauses: impl Iterator<Item = &'a [Lit]>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for lits in clauses {
        for lit in lits {
            varint::push(&mut bytes, lit.code().into());
        }
        varint::push(&mut bytes, Lit::PADDING.code().into());
    }
    bytes
}

fn decode(bytes: &[u8]) -> Result<Clauses> {
    let mut lits: Vec<Lit> = Vec::new();
    if varint::decode(bytes, &mut lits).is_none() {
        return Err(Error::system("cannot decode the input clauses of another rank"));
    }
    let padded_clauses = lits.split_inclusive(|&lit| lit == Lit::PADDING);
    Ok(padded_clauses.map(|padded| &padded[..padded.len() - 1]).collect())
}
