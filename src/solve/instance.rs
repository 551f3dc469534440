//! A formula in any input format, as the clauses that are solved.

use std::path::Path;

use super::engine::{Verdict, require_few_variables};
use super::totalizer::Totalizer;
use crate::clause::{Clauses, Cnf, Lit, Var};
use crate::cluster::{Cluster, Role};
use crate::error::{Error, Result};
use crate::formats::{AtLeast, Problem};
use crate::options::Answer;

pub(crate) struct Instance {
    pub name: String,
    /// The input's hard clauses, then those that encode its constraints.
    pub cnf: Cnf,
    pub cubes: Clauses,
    /// Whether the input has cardinality constraints.
    pub has_constraints: bool,
    /// The encoding of the largest constraint that needed counters.
    pub largest: Option<Totalizer>,
    /// The input's variables. The encoding's come after.
    variables: Var,
    constraints: Vec<AtLeast>,
}

impl Instance {
    /// In WCNF, at most `bound` soft clauses may be false.
    pub fn read(path: &Path, bound: Option<u64>) -> Result<Self> {
        let problem = Problem::read(path)?;
        let name = problem.name.clone();
        // `split` writes such a file for a formula without clauses, so it is no error.
        if problem.cubes.len() > 0 && problem.cnf.clauses.len() == 0 {
            tracing::warn!(
                "{name} has cubes but no clause, so it is trivially satisfiable: \
                 for the cubes of another formula, give `conquer` that formula, and this file as `options.cubes`"
            );
        }
        Self::encode(problem, bound).map_err(|error| error.within(name))
    }

    pub(super) fn encode(problem: Problem, bound: Option<u64>) -> Result<Self> {
        let Problem { name, mut cnf, mut constraints, soft, cubes } = problem;
        let variables = cnf.variables;
        require_few_variables(variables)?;
        match (soft, bound) {
            (Some(soft), Some(bound)) => constraints.push(relax(&mut cnf, &soft, bound)),
            (Some(_), None) => {
                return Err(Error::malformed(
                    "WCNF needs `options.bound`, the number of soft clauses that may be false \
                     (a file without a `p` line is read as WCNF)",
                ));
            }
            (None, Some(_)) => return Err(Error::malformed("`options.bound` is for WCNF, and this is not")),
            (None, None) => {}
        }
        let mut largest: Option<Totalizer> = None;
        for constraint in &constraints {
            if let Some(totalizer) = Totalizer::encode(&mut cnf, constraint)?
                && largest.as_ref().is_none_or(|largest| totalizer.inputs() > largest.inputs())
            {
                largest = Some(totalizer);
            }
        }
        require_few_variables(cnf.variables)?;
        Ok(Self { name, cnf, cubes, has_constraints: !constraints.is_empty(), largest, variables, constraints })
    }

    /// Gives every rank the clauses of the root's instance, which is left without them.
    ///
    /// Collective.
    pub fn share(cluster: &Cluster, instance: &mut Role<Self>) -> Result<Cnf> {
        cluster.on_root_with(instance.as_mut(), |instance| Ok(std::mem::take(&mut instance.cnf)))
    }

    /// Turns the root's verdict into every rank's answer. A model is checked first.
    ///
    /// Collective.
    pub fn answer(cluster: &Cluster, instance: &Role<Self>, cnf: &Cnf, verdict: Verdict) -> Result<Answer> {
        match verdict {
            Verdict::Satisfiable(values) => {
                let model = cluster.on_root_with(instance.as_ref(), |instance| instance.model(cnf, &values))?;
                Ok(Answer::Satisfiable(model))
            }
            Verdict::Unsatisfiable => Ok(Answer::Unsatisfiable),
            Verdict::Stopped => Ok(Answer::Unknown),
        }
    }

    /// The DIMACS literals of the input's variables, if `values` satisfy all clauses and constraints.
    fn model(&self, cnf: &Cnf, values: &[bool]) -> Result<Vec<i32>> {
        let holds = |lit: &Lit| values.get(lit.var().index() - 1).copied().unwrap_or(false) != lit.is_negative();
        let meets =
            |constraint: &AtLeast| constraint.lits.iter().filter(|lit| holds(lit)).count() as i64 >= constraint.bound;
        if !cnf.clauses.iter().all(|lits| lits.iter().any(holds)) || !self.constraints.iter().all(meets) {
            return Err(Error::system(format!("internal error: the solver's model does not satisfy {}", self.name)));
        }
        let mut model = Vec::new();
        for number in 1..=self.variables.get() {
            let lit = Var::new(number).positive();
            model.push(if holds(&lit) { lit.dimacs() } else { -lit.dimacs() });
        }
        Ok(model)
    }
}

/// Gives each soft clause a literal that implies it, and asks for all but `bound` of those.
fn relax(cnf: &mut Cnf, soft: &Clauses, bound: u64) -> AtLeast {
    let selector = |lits: &[Lit]| match *lits {
        [unit] => unit,
        _ => {
            let selector = cnf.fresh_variable().positive();
            cnf.clauses.push(&[lits, &[!selector]].concat());
            selector
        }
    };
    AtLeast { bound: (soft.len() as u64).saturating_sub(bound) as i64, lits: soft.iter().map(selector).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::lits;

    #[test]
    fn an_assignment_that_is_no_model_is_never_an_answer() {
        let cnf = Cnf { variables: Var::new(3), clauses: [lits(&[1, 2])].into_iter().collect() };
        let constraints = vec![AtLeast { bound: 1, lits: lits(&[3]) }];
        let instance = Instance::encode(Problem { cnf: cnf.clone(), constraints, ..Problem::default() }, None).unwrap();
        assert_eq!(instance.model(&cnf, &[false, true, true]).unwrap(), [-1, 2, 3]);
        assert!(instance.model(&cnf, &[false, false, true]).is_err());
        assert!(instance.model(&cnf, &[true, true, false]).is_err());
    }
}
