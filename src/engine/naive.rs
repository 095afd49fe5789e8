//! The naive validator: answers a query without its context, and checks each candidate with further queries.
//!
//! It is the baseline, and reads the definition of validity directly. It holds all candidates in memory, and its
//! queries do not share a snapshot.

use std::collections::HashSet;
use std::sync::Arc;

use async_stream::try_stream;
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use indexmap::IndexSet;
use oxrdf::Term;
use sqlx::postgres::PgRow;

use super::query::Parsed;
use super::{Engine, Options};
use crate::context::{Quality, Trigger};
use crate::decode::{Decoder, Labels};
use crate::input::{Error, Result};
use crate::logic::datalog::{Arg, Atom, Rule, Var};
use crate::plan::{Candidates, Compiler, Plan};
use crate::postgres::SqlStatement;
use crate::sql;
use crate::work;

type Rows = BoxStream<'static, Result<(usize, PgRow)>>;

pub(crate) struct Naive {
    engine: Engine,
    options: Options,
    quality: Arc<Quality>,
    candidates: Candidates,
}

/// For each positive constraint on a fact, each match of its head, as the positions of that match's facts.
type Needs = Vec<Vec<Vec<usize>>>;

/// The plan of a query's candidates, and what checks them.
pub(super) fn compile(
    engine: &Engine,
    query: &Parsed,
    compiler: &Compiler,
    options: &Options,
    quality: &Arc<Quality>,
) -> Result<(Plan, Arc<Naive>)> {
    if options.with_confidence == Some(true) {
        return Err(Error::unsupported("the naive validator gives no confidence")
            .with_help("`--validator rewrite` does".to_owned()));
    }
    let settings = options.for_plan();
    let (plan, candidates) = match query {
        Parsed::Sparql(sparql) => compiler.compile_candidates(&sparql.algebra, quality, &settings)?,
        Parsed::Dlgp(query) => compiler.compile_rule_candidates(&query.rule, &query.names, quality, &settings)?,
    };
    let (engine, options, quality) = (engine.clone(), options.clone(), Arc::clone(quality));
    Ok((plan, Arc::new(Naive { engine, options, quality, candidates })))
}

impl Naive {
    /// The rows of `plan` that are answers.
    pub(super) fn validate(self: Arc<Self>, plan: &Plan, rows: Rows) -> Rows {
        let mut decoder = Decoder::new(plan, Labels::Exact);
        let valid = try_stream! {
            let Candidates { atoms, width, selected, distinct, offset, limit } = &self.candidates;
            let (mut seen, mut count) = (HashSet::new(), 0);
            for (statement, row) in rows.try_collect::<Vec<_>>().await? {
                if limit.is_some_and(|limit| count >= offset.saturating_add(limit)) {
                    break;
                }
                decoder.read(&row)?;
                let terms = terms(&decoder, *width);
                let answer = &terms[..*selected];
                if seen.contains(answer) || !self.are_valid(atoms.iter().map(|it| filled(it, &terms)).collect()).await? {
                    continue;
                }
                seen.extend(distinct.then(|| answer.to_vec()));
                count += 1;
                if count > *offset {
                    yield (statement, row);
                }
            }
        };
        valid.boxed()
    }

    /// Finds all facts that these depend on, and then strikes out those whose needs no fact that is left meets.
    async fn are_valid(&self, mut facts: IndexSet<Atom>) -> Result<bool> {
        let (asked, mut needs) = (facts.len(), Vec::<Option<Needs>>::new());
        while let Some(fact) = facts.get_index(needs.len()).cloned() {
            let of_fact = self.needs(&fact, &mut facts).await?;
            if of_fact.is_none() && needs.len() < asked {
                return Ok(false);
            }
            needs.push(of_fact);
        }
        let is_unmet = |needed: &Needs, all: &[Option<Needs>]| {
            needed.iter().any(|matches| !matches.iter().any(|facts| facts.iter().all(|at| all[*at].is_some())))
        };
        while let Some(at) =
            needs.iter().position(|needed| needed.as_ref().is_some_and(|needed| is_unmet(needed, &needs)))
        {
            needs[at] = None;
        }
        Ok(needs[..asked].iter().all(Option::is_some))
    }

    /// `None` if the fact is hidden whatever the others are.
    async fn needs(&self, fact: &Atom, facts: &mut IndexSet<Atom>) -> Result<Option<Needs>> {
        let mut needs = Needs::new();
        let triggers: IndexSet<Trigger> = self.quality.triggers(fact).collect();
        for trigger in triggers {
            let mut count = 0;
            let trigger = trigger.apart(&mut || {
                count += 1;
                Var(count - 1)
            });
            let matches = self.matches(&trigger.atoms, count).await?;
            if trigger.is_positive && !matches.is_empty() {
                let mut positions =
                    |terms| trigger.atoms.iter().map(|it| facts.insert_full(filled(it, terms)).0).collect();
                needs.push(matches.iter().map(|terms| positions(terms)).collect());
                continue;
            }
            let breaks = |terms: &Vec<_>| trigger.different.iter().all(|(a, b)| value(a, terms) != value(b, terms));
            if trigger.is_positive || matches.iter().any(breaks) {
                return Ok(None);
            }
        }
        Ok(Some(needs))
    }

    /// The values of the atoms' variables, which count from 0, in each match.
    async fn matches(&self, atoms: &[Atom], count: u32) -> Result<Vec<Vec<Option<Term>>>> {
        if atoms.is_empty() {
            return Ok(vec![Vec::new()]);
        }
        let rule = Rule { head: (0..count).map(Var).map(Arg::Var).collect(), atoms: atoms.to_vec(), tests: Vec::new() };
        let (engine, options) = (self.engine.clone(), self.options.clone());
        let (mut decoder, sql) = work::run(move || {
            let names: Vec<String> = (0..count).map(|at| format!("v{at}")).collect();
            let plan = engine.compiler(&options)?.compile_rule(&rule, &names, &options.for_plan())?;
            engine.0.links.require(&plan)?;
            Ok((Decoder::new(&plan, Labels::Exact), sql::print(&plan.query, &plan.dialect)?))
        })
        .await?;
        let rows = self.engine.database().stream(vec![SqlStatement::once(sql)]);
        let rows = rows.map(|row| {
            if count > 0 {
                decoder.read(&row?.1)?;
            } else {
                row?;
            }
            Ok(terms(&decoder, count as usize))
        });
        rows.try_collect().await
    }
}

fn terms(decoder: &Decoder, width: usize) -> Vec<Option<Term>> {
    (0..width).map(|at| decoder.term(at).map(|term| term.into_owned())).collect()
}

fn value(arg: &Arg, terms: &[Option<Term>]) -> Arg {
    arg.var().and_then(|var| terms.get(var.0 as usize)?.clone()).map_or_else(|| arg.clone(), Arg::Const)
}

fn filled(atom: &Atom, terms: &[Option<Term>]) -> Atom {
    atom.map(|arg| value(arg, terms))
}
