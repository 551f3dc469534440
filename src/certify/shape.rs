//! Whether the parts become a ledger or a chain. The options and the proof give a wish, and the checker may overrule it.

use super::context::PartContext;
use crate::certify::checker::OutsideCheckers;
use crate::clause::Rule;
use crate::error::{Error, Result};
use crate::options::Shape;

#[derive(Debug, PartialEq)]
enum Wish {
    Ledger,
    /// A chain, or else a ledger if the checker cannot follow one.
    ChainIfFollowed,
    Chain,
}

/// The chain is for a certificate that is kept, and has no witnesses.
fn wish(asked: Option<Shape>, keeps: bool, rule: Rule) -> Result<Wish> {
    match asked {
        Some(Shape::Chain) if rule.has_witness() => Err(Error::malformed(format!(
            "the proof needs {} steps, which a chain cannot carry: leave out `options.shape`",
            rule.name()
        ))),
        Some(Shape::Chain) => Ok(Wish::Chain),
        None if keeps && !rule.has_witness() => Ok(Wish::ChainIfFollowed),
        Some(Shape::Ledger) | None => Ok(Wish::Ledger),
    }
}

/// A guess from the options alone, which matters only for speed.
pub(super) fn expected(context: &PartContext) -> Shape {
    let is_lrat_isa = context.checkers.is_some_and(|checkers| checkers.program.is_lrat_isa());
    context.shape.unwrap_or(if context.keeps && !is_lrat_isa { Shape::Chain } else { Shape::Ledger })
}

/// All ranks must give the same `rule`, and get the same shape.
///
/// Collective.
pub(super) fn choose(context: &PartContext, rule: Rule) -> Result<Shape> {
    match wish(context.shape, context.keeps, rule)? {
        Wish::Ledger => Ok(Shape::Ledger),
        _ if is_chain_followed(context)? => Ok(Shape::Chain),
        Wish::ChainIfFollowed => Ok(Shape::Ledger),
        Wish::Chain => {
            let checkers = context.checkers.expect("without a checker, any chain is followed");
            // A chain of one part is a plain refutation. A checker that does not work at all is named with its words.
            let is_worth_trying = context.parts == Some(1) && knows_steps(checkers, rule)? || !checkers.works()?;
            if context.cluster.all_reduce(is_worth_trying, |one, other| one & other)? {
                return Ok(Shape::Chain);
            }
            Err(refusal_of_chain(checkers, rule)?)
        }
    }
}

/// Whether the checkers of all ranks can follow a chain.
///
/// Collective.
fn is_chain_followed(context: &PartContext) -> Result<bool> {
    let Some(checkers) = context.checkers else { return Ok(true) };
    context.cluster.all_reduce(checkers.follows_chains()?, |one, other| one & other)
}

fn knows_steps(checkers: &OutsideCheckers, rule: Rule) -> Result<bool> {
    Ok(rule == Rule::Rup || checkers.knows_rat()?)
}

fn refusal_of_chain(checkers: &OutsideCheckers, rule: Rule) -> Result<Error> {
    let name = checkers.program.name();
    let alone = if knows_steps(checkers, rule)? { ", or set `options.parts` to 1" } else { "" };
    Ok(Error::malformed(format!(
        "a chain was asked for, which the checker {name} cannot follow: leave out `options.shape`, or use cake_lpr \
         v1.0.0{alone}"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_options_and_the_rule_give_the_wish() {
        let cases = [(false, Rule::Rat), (true, Rule::Rup), (true, Rule::Rat), (true, Rule::Pr)];
        let wishes = |asked| cases.map(|(keeps, rule)| wish(asked, keeps, rule).ok());
        assert_eq!(wishes(None), [Wish::Ledger, Wish::ChainIfFollowed, Wish::ChainIfFollowed, Wish::Ledger].map(Some));
        assert!(wishes(Some(Shape::Ledger)).iter().all(|wish| *wish == Some(Wish::Ledger)));
        assert_eq!(wishes(Some(Shape::Chain)), [Some(Wish::Chain), Some(Wish::Chain), Some(Wish::Chain), None]);
    }
}
