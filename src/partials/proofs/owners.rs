//! Which solver owns an ID: each has one residue modulo the number of solvers.

use std::collections::BTreeMap;
use std::path::Path;

use super::partial::{PartialProof, common_stride};
use crate::clause::{ClauseId, Modulus, gcd};
use crate::error::{Error, Result};

const MAX_SOLVERS: u64 = 1 << 20;

/// Stands for the solver index of a residue that no partial proof has.
const NOBODY: u32 = u32::MAX;

pub(crate) struct Owners {
    /// The number of solvers.
    pub modulus: Modulus,
    /// By residue, the index of the partial proof that has it.
    solver_indices: Vec<u32>,
    /// A solver's residue less its number.
    shift: u64,
    /// The paper numbers solvers from 1, and Mallob from 0.
    pub(in crate::partials) first_solver: u64,
    /// The folder that the files are in, or under.
    folder: String,
    is_palrup: bool,
}

impl Owners {
    /// Sorts `partials`, which all have additions, by residue. That gives them their solver indices.
    /// `offset_gcd` is the greatest common divisor of the tables' offsets, or 0.
    pub(in crate::partials) fn infer(partials: &mut [PartialProof], offset_gcd: u64) -> Result<Self> {
        let modulus = choose_modulus(partials, offset_gcd)?;
        let residue_of = |partial: &PartialProof| partial.first_id.get() % modulus;
        partials.sort_by_key(residue_of);

        let mut solver_indices = vec![NOBODY; modulus as usize];
        let mut shifts = Vec::new();
        for (solver_index, partial) in partials.iter().enumerate() {
            let residue = residue_of(partial);
            solver_indices[residue as usize] = solver_index as u32;
            if let Some(solver) = partial.solver {
                shifts.push((residue + modulus - solver % modulus) % modulus);
            }
        }
        let counts_from_one = partials.iter().filter_map(|partial| partial.solver).max() == Some(modulus);
        Ok(Self {
            modulus: Modulus::new(modulus),
            solver_indices,
            shift: most_common(shifts).unwrap_or(0),
            first_solver: u64::from(counts_from_one),
            folder: partials.first().map(folder_of_run).unwrap_or_default(),
            is_palrup: partials.first().is_some_and(|partial| partial.is_palrup),
        })
    }

    /// The index of the partial proof that has this residue.
    #[inline]
    pub fn solver_index(&self, residue: u64) -> Option<usize> {
        match self.solver_indices[residue as usize] {
            NOBODY => None,
            solver_index => Some(solver_index as usize),
        }
    }

    pub fn residue(&self, id: ClauseId) -> u64 {
        self.modulus.residue(id)
    }

    /// The index of the partial proof that should derive `id`.
    pub(in crate::partials) fn owner_of(&self, id: ClauseId) -> Option<usize> {
        self.solver_index(self.residue(id))
    }

    /// The number of the solver that owns `id`.
    pub(in crate::partials) fn solver(&self, id: ClauseId) -> u64 {
        let count = self.modulus.get();
        (self.residue(id) + 2 * count - self.shift - self.first_solver) % count + self.first_solver
    }

    /// The number of the solver that wrote `partial`: by the file's name, or else by its IDs.
    pub(in crate::partials) fn solver_of(&self, partial: &PartialProof) -> u64 {
        partial.solver.unwrap_or_else(|| self.solver(partial.first_id))
    }

    /// Where a solver's file belongs.
    pub(in crate::partials) fn file_of(&self, solver: u64) -> String {
        let name = if self.is_palrup {
            // PalRUP arranges the solvers in a square, with a folder for each row.
            let side = (self.modulus.get() - 1).isqrt() + 1;
            format!("{}/{solver}/out.palrup", solver / side)
        } else {
            format!("proof.{solver}.lrat")
        };
        Path::new(&self.folder).join(name).display().to_string()
    }
}

fn folder_of_run(partial: &PartialProof) -> String {
    let levels = if partial.is_palrup { 3 } else { 1 };
    match Path::new(&partial.name).ancestors().nth(levels) {
        Some(folder) => folder.display().to_string(),
        None => String::new(),
    }
}

/// Of several equally common values, the largest wins.
fn most_common(values: impl IntoIterator<Item = u64>) -> Option<u64> {
    let mut counts: BTreeMap<u64, usize> = BTreeMap::new();
    for value in values {
        *counts.entry(value).or_default() += 1;
    }
    let (value, _) = counts.into_iter().max_by_key(|&(value, count)| (count, value))?;
    Some(value)
}

/// Two partial proofs whose IDs have the same residue. Modulo 0, an ID is its own residue.
fn collision(partials: &[PartialProof], modulus: u64) -> Option<(&PartialProof, &PartialProof)> {
    let mut by_residue = BTreeMap::new();
    for partial in partials {
        let id = partial.first_id.get();
        let residue = id.checked_rem(modulus).unwrap_or(id);
        if let Some(earlier) = by_residue.insert(residue, partial) {
            return Some((earlier, partial));
        }
    }
    None
}

fn keeps_apart(partials: &[PartialProof], modulus: u64) -> bool {
    collision(partials, modulus).is_none()
}

/// The smallest divisor of `multiple`, up to `most`, that gives each partial proof a residue of its own.
fn smallest_fitting_divisor(partials: &[PartialProof], multiple: u64, most: u64) -> Option<u64> {
    let fewest = partials.len().max(1) as u64;
    (fewest..=most).find(|&divisor| multiple.is_multiple_of(divisor) && keeps_apart(partials, divisor))
}

/// Whether fewer solvers would fit the files too. IDs may skip, so then a sample of them cannot tell the number.
pub(in crate::partials) fn may_be_fewer(partials: &[PartialProof]) -> bool {
    let stride = common_stride(partials);
    smallest_fitting_divisor(partials, stride, MAX_SOLVERS.min(stride / 2)).is_some()
}

fn choose_modulus(partials: &[PartialProof], offset_gcd: u64) -> Result<u64> {
    let stride = common_stride(partials);
    if let Some((one, other)) = collision(partials, stride) {
        let why = explain_collision(partials, one, other);
        let cause = "a file may be corrupt, or left over from an earlier run in this folder";
        return Err(Error::malformed(format!("{why}; {cause}")));
    }
    // An offset that spoils the residues is garbled, which is reported when its table is applied.
    let finer = gcd(stride, offset_gcd);
    let multiple = if keeps_apart(partials, finer) { finer } else { stride };
    if (1..=MAX_SOLVERS).contains(&multiple) {
        return Ok(multiple);
    }
    // There are too few lemmas to tell. Any divisor that keeps the files apart will do.
    smallest_fitting_divisor(partials, multiple, MAX_SOLVERS).ok_or_else(|| {
        let name = &partials[0].name;
        Error::malformed(format!(
            "the IDs in {name} are {multiple} apart, which is past the limit of {MAX_SOLVERS} solvers"
        ))
    })
}

/// Says why `one` and `other` have the same residue. It suspects a file with an odd stride, if there is one.
fn explain_collision(partials: &[PartialProof], one: &PartialProof, other: &PartialProof) -> String {
    if let Some(usual) = most_common(partials.iter().map(|partial| partial.stride))
        && usual > 0
        && keeps_apart(partials, usual)
        && let Some(odd) = partials.iter().find(|partial| partial.stride % usual != 0)
    {
        return format!("{}: its IDs are not multiples of {usual} apart, as the other files' are", odd.name);
    }
    if one.stride > 0
        && let Some(odd) = partials.iter().find(|partial| partial.stride > 0 && partial.stride != one.stride)
    {
        return format!(
            "the IDs in {} are {} apart, and those in {} are {}",
            one.name, one.stride, odd.name, odd.stride
        );
    }
    format!("{} and {} have the same owner: their IDs are of one solver", one.name, other.name)
}
