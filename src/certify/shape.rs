//! Whether the parts become a ledger or a chain. The options and the proof give a wish, and the checker may overrule it.

use super::context::PartContext;
use crate::certify::checker::OutsideCheckers;
use crate::error::{Error, Result};
use crate::options::Shape;

#[derive(Debug, PartialEq)]
enum Wish {
    Ledger,
    /// A chain, or else a ledger if the checker cannot follow one.
    ChainIfFollowed,
    Chain,
}

/// The chain is for RAT steps, and for a certificate that is kept.
fn wish(asked: Option<Shape>, keeps: bool, has_rat: bool) -> Result<Wish> {
    match asked {
        Some(Shape::Ledger) if has_rat => {
            Err(Error::malformed("the proof needs RAT steps, which a ledger cannot carry: leave out `options.shape`"))
        }
        Some(Shape::Ledger) => Ok(Wish::Ledger),
        Some(Shape::Chain) => Ok(Wish::Chain),
        None if has_rat => Ok(Wish::Chain),
        None if keeps => Ok(Wish::ChainIfFollowed),
        None => Ok(Wish::Ledger),
    }
}

/// A guess from the options alone, which matters only for speed.
pub(super) fn expected(context: &PartContext) -> Shape {
    let is_lrat_isa = context.checkers.is_some_and(|checkers| checkers.program.is_lrat_isa());
    context.shape.unwrap_or(if context.keeps && !is_lrat_isa { Shape::Chain } else { Shape::Ledger })
}

/// All ranks must give the same `has_rat`, and get the same shape.
///
/// Collective.
pub(super) fn choose(context: &PartContext, has_rat: bool) -> Result<Shape> {
    match wish(context.shape, context.keeps, has_rat)? {
        Wish::Ledger => Ok(Shape::Ledger),
        _ if is_chain_followed(context)? => Ok(Shape::Chain),
        Wish::ChainIfFollowed => Ok(Shape::Ledger),
        Wish::Chain => {
            let checkers = context.checkers.expect("without a checker, any chain is followed");
            // A chain of one part is a plain refutation. A checker that does not work at all is named with its words.
            let is_worth_trying = context.parts == Some(1) && knows_steps(checkers, has_rat)? || !checkers.works()?;
            if context.cluster.all_reduce(is_worth_trying, |one, other| one & other)? {
                return Ok(Shape::Chain);
            }
            Err(refusal_of_chain(context, checkers, has_rat)?)
        }
    }
}

/// Whether the checkers of all ranks can follow a chain.
///
/// Collective.
pub(super) fn is_chain_followed(context: &PartContext) -> Result<bool> {
    let Some(checkers) = context.checkers else { return Ok(true) };
    context.cluster.all_reduce(checkers.follows_chains()?, |one, other| one & other)
}

fn knows_steps(checkers: &OutsideCheckers, has_rat: bool) -> Result<bool> {
    Ok(!has_rat || checkers.knows_rat()?)
}

fn refusal_of_chain(context: &PartContext, checkers: &OutsideCheckers, has_rat: bool) -> Result<Error> {
    let name = checkers.program.name();
    let cause = if has_rat { "the proof has RAT steps, so it needs a chain" } else { "a chain was asked for" };
    let mut message = format!("{cause}, which the checker {name} cannot follow: use cake_lpr v1.0.0");
    if knows_steps(checkers, has_rat)? {
        message += ", or set `options.parts` to 1";
    }
    if has_rat && (context.threads > 1 || context.cluster.size() > 1) {
        message += "; for DRAT, a single thread may find hints that need no RAT steps";
    }
    Ok(Error::malformed(message))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_options_and_rat_steps_give_the_wish() {
        let wishes = |asked| {
            [(false, false), (true, false), (false, true)].map(|(keeps, has_rat)| wish(asked, keeps, has_rat).ok())
        };
        assert_eq!(wishes(None), [Some(Wish::Ledger), Some(Wish::ChainIfFollowed), Some(Wish::Chain)]);
        assert_eq!(wishes(Some(Shape::Ledger)), [Some(Wish::Ledger), Some(Wish::Ledger), None]);
        assert_eq!(wishes(Some(Shape::Chain)), [Some(Wish::Chain), Some(Wish::Chain), Some(Wish::Chain)]);
    }
}
