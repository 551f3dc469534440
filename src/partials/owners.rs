//! Which solver owns an ID: each has one residue modulo the number of solvers.

use std::collections::BTreeMap;
use std::path::Path;

use super::partial::PartialProof;
use crate::clause::{ClauseId, Modulus, gcd};
use crate::error::{Error, Result};

const MOST_SOLVERS: u64 = 1 << 20;
const NOBODY: u32 = u32::MAX;

pub(crate) struct Owners {
    pub modulus: Modulus,
    /// For each residue, the solver index of the partial proof that has it.
    solver_indices: Vec<u32>,
    /// A solver's residue less its number.
    shift: u64,
    /// The paper numbers solvers from 1, and Mallob from 0.
    first_solver: u64,
    /// The folder that the files are in, or under.
    folder: String,
    is_palrup: bool,
}

impl Owners {
    /// Orders `partials`, which all have additions, by residue: their indices are then their solver indices.
    /// Every table offset is a multiple of `offsets`.
    pub(super) fn infer(partials: &mut [PartialProof], offsets: u64) -> Result<Self> {
        let modulus = choose_modulus(partials, offsets)?;
        partials.sort_by_key(|partial| partial.first_id.get() % modulus);
        let mut solver_indices = vec![NOBODY; modulus as usize];
        (0..).zip(&*partials).for_each(|(solver_index, partial)| {
            solver_indices[(partial.first_id.get() % modulus) as usize] = solver_index
        });
        let numbered = partials.iter().filter_map(|partial| Some((partial.solver?, partial.first_id.get() % modulus)));
        let shift =
            most_common(numbered.clone().map(|(solver, residue)| (residue + modulus - solver % modulus) % modulus));
        let first_solver = u64::from(numbered.map(|(solver, _)| solver).max() == Some(modulus));
        let (name, is_palrup) = partials.first().map_or(("", false), |partial| (&partial.name, partial.is_palrup));
        let folder = Path::new(name)
            .ancestors()
            .nth(if is_palrup { 3 } else { 1 })
            .unwrap_or(Path::new(""))
            .display()
            .to_string();
        Ok(Self {
            modulus: Modulus::new(modulus),
            solver_indices,
            shift: shift.unwrap_or(0),
            first_solver,
            folder,
            is_palrup,
        })
    }

    /// The solver index of the partial proof that has this residue.
    #[inline]
    pub fn solver_index(&self, residue: u64) -> Option<usize> {
        Some(self.solver_indices[residue as usize])
            .filter(|solver_index| *solver_index != NOBODY)
            .map(|solver_index| solver_index as usize)
    }

    pub fn residue(&self, id: ClauseId) -> u64 {
        self.modulus.residue(id)
    }

    /// The number of the solver that owns `id`.
    pub fn solver(&self, id: ClauseId) -> u64 {
        let count = self.modulus.get();
        (self.residue(id) + 2 * count - self.shift - self.first_solver) % count + self.first_solver
    }

    pub fn solvers(&self) -> std::ops::Range<u64> {
        self.first_solver..self.first_solver + self.modulus.get()
    }

    /// Where a solver's file belongs.
    pub fn file_of(&self, solver: u64) -> String {
        let side = (self.modulus.get() - 1).isqrt() + 1;
        let name = if self.is_palrup {
            format!("{}/{solver}/out.palrup", solver / side)
        } else {
            format!("proof.{solver}.lrat")
        };
        Path::new(&self.folder).join(name).display().to_string()
    }
}

fn most_common(values: impl Iterator<Item = u64>) -> Option<u64> {
    let mut counts: BTreeMap<u64, usize> = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_default() += 1);
    counts.into_iter().max_by_key(|&(value, count)| (count, value)).map(|(value, _)| value)
}

fn collision(partials: &[PartialProof], modulus: u64) -> Option<(&PartialProof, &PartialProof)> {
    let mut by_residue = BTreeMap::new();
    partials.iter().find_map(|partial| {
        Some((
            by_residue
                .insert(partial.first_id.get().checked_rem(modulus).unwrap_or(partial.first_id.get()), partial)?,
            partial,
        ))
    })
}

/// Whether fewer solvers would fit the files too. IDs may skip, so then a sample of them cannot tell the number.
pub(super) fn may_be_fewer(partials: &[PartialProof]) -> bool {
    let stride = partials.iter().fold(0, |stride, partial| gcd(stride, partial.stride));
    let mut fewer = partials.len().max(1) as u64..=MOST_SOLVERS.min(stride / 2);
    fewer.any(|solvers| stride.is_multiple_of(solvers) && collision(partials, solvers).is_none())
}

fn choose_modulus(partials: &[PartialProof], offsets: u64) -> Result<u64> {
    let stride = partials.iter().fold(0, |stride, partial| gcd(stride, partial.stride));
    if let Some((one, other)) = collision(partials, stride) {
        let usual = most_common(partials.iter().map(|partial| partial.stride))
            .filter(|&usual| usual > 0 && collision(partials, usual).is_none());
        let other_stride =
            |partial: &&PartialProof| partial.stride > 0 && one.stride > 0 && partial.stride != one.stride;
        let odd = usual.and_then(|usual| Some((usual, partials.iter().find(|partial| partial.stride % usual != 0)?)));
        let clash = match (odd, partials.iter().find(other_stride)) {
            (Some((usual, odd)), _) => {
                format!("{}: its IDs are not multiples of {usual} apart, as the other files' are", odd.name)
            }
            (_, Some(odd)) => format!(
                "the IDs in {} are {} apart, and those in {} are {}",
                one.name, one.stride, odd.name, odd.stride
            ),
            _ => format!("{} and {} have the same owner: their IDs are of one solver", one.name, other.name),
        };
        return Err(Error::malformed(format!(
            "{clash}; a file may be corrupt, or left over from an earlier run in this folder"
        )));
    }
    // An offset that spoils the residues is garbled, which is reported when its table is applied.
    let multiple = Some(gcd(stride, offsets)).filter(|&finer| collision(partials, finer).is_none()).unwrap_or(stride);
    if (1..=MOST_SOLVERS).contains(&multiple) {
        return Ok(multiple);
    }
    // Too few lemmas to tell. Any divisor that keeps the files apart will do.
    let mut divisors =
        (partials.len().max(1) as u64..=MOST_SOLVERS).filter(|divisor| multiple.is_multiple_of(*divisor));
    divisors.find(|&divisor| collision(partials, divisor).is_none()).ok_or_else(|| {
        Error::malformed(format!(
            "the IDs in {} are {multiple} apart, which is past the limit of {MOST_SOLVERS} solvers",
            partials[0].name
        ))
    })
}
