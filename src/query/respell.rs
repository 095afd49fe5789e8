//! Spells a query again, in a form that spargebra reads as the standard does, and in linear time.
//!
//! | written | spelt | since spargebra |
//! | --- | --- | --- |
//! | prefixed names, relative IRIs | full IRIs | misreads `a:b.c.d`, and takes no `PREFIX` between updates |
//! | `+1`, `-1` | typed literals | reads `:p +1` as a path, and `-01` as a negation |
//! | `!`, `REGEX`, `REPLACE`, `SUBSTR` | calls of stand-in functions | parses their arguments twice at each level |
//! | `GROUP BY (?a AS ?b)` | `COALESCE(?a)` | drops `?b` |
//! | `SELECT (… AS ?a) (?a + 1 AS ?b)` | `COALESCE(?a)` | refuses `?a` when there are groups |
//! | `ASK`, `CONSTRUCT` or `DESCRIBE` with groups | a subquery that selects the keys | refuses them |
//! | `TRUE`, `CONCAT (` | `true`, `CONCAT(` | refuses them |

use std::borrow::Cow;
use std::collections::HashSet;

use indexmap::IndexSet;
use oxiri::Iri;
use oxrdf::vocab::xsd;

use super::token::{Context, Token, TokenKind, tokenise};
use crate::input::{Error, Place, Prefixes, Result, STANDARD_PREFIXES, Text, did_you_mean, limits};
use crate::work::checkpoint;

/// The namespace of the functions that stand in for built-in ones. A query may not use it.
pub(super) const STAND_IN: &str = "urn:ontofold:stand-in:";

/// Tokens that spargebra may read, counting those that it reads again.
const MOST_WORK: usize = 10_000_000;

pub(super) struct Respelt<'a> {
    pub text: &'a Text,
    pub tokens: Vec<Token<'a>>,
    /// The new spelling, each piece with the position of the token that it stands for.
    pub pieces: Vec<(Cow<'a, str>, usize)>,
    /// The names of the variables, in the order in which they first occur.
    pub variables: IndexSet<&'a str>,
    pub declared: Prefixes,
    pub base: Option<Iri<String>>,
}

/// What has been met within one pair of braces.
#[derive(Default)]
struct Scope<'a> {
    /// The names given by `AS`.
    aliases: HashSet<&'a str>,
    is_past_group: bool,
}

impl<'a> Respelt<'a> {
    pub(super) fn new(text: &'a Text, prefixes: &Prefixes, base: Option<&str>) -> Result<Self> {
        let (tokens, _) = tokenise(text)?;
        let parse = |base: &str| {
            Iri::parse(base.to_owned())
                .map_err(|error| Error::input(format!("the base `{base}` is not an absolute IRI: {error}")))
        };
        let base = base.map(parse).transpose()?;
        let (pieces, variables, declared) = Default::default();
        let mut respelt = Self { text, tokens, pieces, variables, declared, base };
        respelt.check_work()?;
        respelt.spell_all(prefixes)?;
        Ok(respelt)
    }

    /// The first `count` pieces with `gap` spaces between them, and where each starts.
    pub(super) fn spelling(&self, count: usize, gap: usize) -> (String, Vec<usize>) {
        let (mut spelling, mut starts) = (String::new(), Vec::with_capacity(count));
        let mut after_call = false;
        for (piece, _) in self.pieces.iter().take(count) {
            spelling.extend(std::iter::repeat_n(' ', if after_call && piece == "(" { 0 } else { gap }));
            after_call = ["CONCAT", "COALESCE", "BNODE"].iter().any(|name| piece.eq_ignore_ascii_case(name));
            starts.push(spelling.len());
            spelling.push_str(piece);
        }
        (spelling, starts)
    }

    pub(super) fn place(&self, token: usize) -> Place {
        let end = self.text.content().trim_end().len();
        self.text.place(self.tokens.get(token).map_or(end..end, |token| token.bytes.clone()))
    }

    pub(super) fn is(&self, token: usize, text: &str) -> bool {
        self.tokens.get(token).is_some_and(|token| token.is(text))
    }

    /// spargebra still reads some calls more than once, which multiplies where they nest.
    fn check_work(&self) -> Result<()> {
        let (mut weights, mut work) = (vec![1], 0);
        for (at, token) in self.tokens.iter().enumerate() {
            let weight = weights.last().copied().unwrap_or(1);
            work += weight;
            if work > MOST_WORK {
                return Err(
                    Error::unsupported("the query nests too many calls to be parsed quickly").at(&self.place(at))
                );
            }
            let reread = |name: &Token<'_>| {
                let custom = matches!(name.kind, TokenKind::Iri | TokenKind::PrefixedName) || arity(name).is_some();
                name.is("GROUP_CONCAT") || (custom && name.context != Context::Expression)
            };
            match token.partner {
                Some(partner) if partner < at => drop(weights.pop()),
                Some(_)
                    if token.is("(")
                        && self.tokens[..at].last().is_some_and(reread)
                        && self.tokens[at + 1].context == Context::Expression =>
                {
                    weights.push(weight * 3);
                }
                Some(_) => weights.push(weight),
                None => {}
            }
        }
        Ok(())
    }

    fn spell_all(&mut self, known: &Prefixes) -> Result<()> {
        // The last tokens of the operands of `!`, and each pair of braces that is open.
        let mut negated = Vec::new();
        let mut scopes = vec![Scope::default()];
        let mut grouped = self.grouped_pattern();
        let is_grouped = grouped.is_some();
        let (mut at, mut bytes, mut depth) = (0, 0, 0_usize);
        let mut count = |more: usize| {
            bytes += more;
            let most = || limits::megabytes(4 * limits::UPDATE_BYTES);
            let refusal = || limits::passed(format!("with its prefixes spelt out, the text is longer than {}", most()));
            if bytes <= 4 * limits::UPDATE_BYTES { Ok(()) } else { Err(refusal()) }
        };
        let mut in_prologue = true;
        while let Some(token) = self.tokens.get(at).cloned() {
            if in_prologue && token.is_any(&["PREFIX", "BASE"]) {
                at = self.declare(at)?;
                count(self.base.as_ref().map_or(0, |base| base.len()))?;
                continue;
            }
            in_prologue = depth == 0 && token.is(";");
            depth = token.partner.map_or(depth, |partner| if partner > at { depth + 1 } else { depth - 1 });
            if token.is("{") {
                if let Some((_, keys)) = grouped.take_if(|(opening, _)| *opening == at) {
                    self.pieces.push((format!("{{ SELECT {keys}").into(), at));
                }
                scopes.push(Scope::default());
            } else if token.is("}") {
                scopes.pop();
            } else if let Some(scope) = scopes.last_mut().filter(|_| token.is("GROUP")) {
                scope.is_past_group = true;
            }
            let piece: Cow<'a, str> = match token.kind {
                TokenKind::Iri | TokenKind::PrefixedName => format!("<{}>", self.iri(at, known)?).into(),
                TokenKind::Variable => self.variable(at, scopes.last_mut())?,
                TokenKind::Number if token.text.starts_with(['+', '-']) => signed(token.text).into(),
                TokenKind::Word if token.is_any(&["true", "false"]) => token.text.to_ascii_lowercase().into(),
                TokenKind::Word => self.stand_in(at)?.map_or(token.text.into(), Cow::Owned),
                TokenKind::Symbol if token.is("!") && token.context == Context::Expression => {
                    negated.push(self.operand_end(at + 1)?);
                    format!("<{STAND_IN}NOT>(").into()
                }
                _ => token.text.into(),
            };
            count(piece.len())?;
            self.pieces.push((piece, at));
            while negated.pop_if(|end| *end == at).is_some() {
                self.pieces.push((")".into(), at));
            }
            at += 1;
        }
        self.pieces.extend(is_grouped.then(|| ("}".into(), at)));
        Ok(())
    }

    /// In a query that has groups and no `SELECT`: where its pattern opens, and its keys as a projection.
    fn grouped_pattern(&self) -> Option<(usize, String)> {
        let after = |&at: &usize| Some(self.tokens.get(at)?.partner.unwrap_or(at) + 1);
        let outer: Vec<_> =
            std::iter::successors(Some(0), after).filter_map(|at| Some((at, self.tokens.get(at)?))).collect();
        let clause = outer.iter().position(|(_, token)| token.is_any(&["SELECT", "GROUP", "HAVING"]))?;
        let (opening, _) = outer[..clause].last().filter(|(_, token)| token.is("{"))?;
        let conditions = outer[clause..].iter().take_while(|(_, token)| !token.is_any(&["HAVING", "ORDER", "VALUES"]));
        let keys = conditions.map(|&(at, token)| match token.partner {
            Some(closing)
                if self.is(closing - 2, "AS")
                    || (closing == at + 2
                        && (self.is(at - 1, "BY")
                            || matches!(self.tokens[at - 1].kind, TokenKind::Variable | TokenKind::Symbol))) =>
            {
                &self.tokens[closing - 1]
            }
            _ => token,
        });
        let keys: IndexSet<_> = keys.filter(|key| key.kind == TokenKind::Variable).map(|key| key.text).collect();
        Some((*opening, keys.into_iter().chain(["(1 AS ?ontofold_stand_in)"]).collect::<Vec<_>>().join(" ")))
    }

    /// Takes in a `PREFIX` or a `BASE`, and gives the position after it.
    fn declare(&mut self, at: usize) -> Result<usize> {
        let name = self.tokens.get(at + 1).filter(|name| name.kind == TokenKind::PrefixedName);
        let name = name.and_then(|name| name.text.strip_suffix(':')).filter(|name| !name.contains(':'));
        let is_prefix = self.is(at, "PREFIX");
        let iri = at + 1 + usize::from(name.is_some());
        if is_prefix != name.is_some() || self.tokens.get(iri).is_none_or(|iri| iri.kind != TokenKind::Iri) {
            let form = if is_prefix { "PREFIX name: <IRI>" } else { "BASE <IRI>" };
            return Err(Error::input(format!("expected `{form}`")).at(&self.place(iri)));
        }
        let resolved = self.iri(iri, &Prefixes::new())?;
        match name {
            Some(name) => drop(self.declared.insert(name.to_owned(), resolved.into_inner())),
            None => self.base = Some(resolved),
        }
        Ok(iri + 1)
    }

    fn iri(&self, at: usize, known: &Prefixes) -> Result<Iri<String>> {
        checkpoint();
        let token = &self.tokens[at];
        let fault = |message: String| Error::input(message).at(&self.place(at));
        if token.kind == TokenKind::Iri
            && token.context == Context::Expression
            && self.tokens[..at].last().is_some_and(Token::ends_operand)
        {
            return Err(fault(format!("`{}` reads as an IRI", token.text))
                .with_help("put a space after a `<` that compares".to_owned()));
        }
        let iri = match token.text.split_once(':').filter(|_| token.kind == TokenKind::PrefixedName) {
            Some((prefix, local)) => {
                let in_order =
                    [&self.declared, known].into_iter().flatten().map(|(name, iri)| (name.as_str(), iri.as_str()));
                let mut all = in_order.chain(STANDARD_PREFIXES);
                let names = all.clone().map(|(name, _)| name);
                let declared = self.declared.get(prefix).map(String::as_str);
                let Some(namespace) = declared.or_else(|| all.find(|(name, _)| *name == prefix).map(|(_, iri)| iri))
                else {
                    let help =
                        did_you_mean(prefix, names).unwrap_or_else(|| format!("declare it: `PREFIX {prefix}: <…>`"));
                    return Err(fault(format!("the prefix `{prefix}:` is not declared")).with_help(help));
                };
                Iri::parse(namespace.to_owned() + &local.replace('\\', ""))
            }
            None => {
                let written = unescape(&token.text[1..token.text.len() - 1]);
                match &self.base {
                    Some(base) => base.resolve(&written),
                    None if oxiri::IriRef::parse(written.as_str()).is_ok_and(|iri| !iri.is_absolute()) => {
                        let help = "write it in full, or give a base with `BASE` or `--base`".to_owned();
                        return Err(fault(format!("`{}` is a relative IRI", token.text)).with_help(help));
                    }
                    None => Iri::parse(written),
                }
            }
        };
        match iri {
            Ok(iri) if iri.starts_with(STAND_IN) => {
                Err(fault(format!("IRIs that start with `{STAND_IN}` are reserved")))
            }
            iri => iri.map_err(|error| fault(format!("`{}` is not a valid IRI: {error}", token.text))),
        }
    }

    fn variable(&mut self, at: usize, scope: Option<&mut Scope<'a>>) -> Result<Cow<'a, str>> {
        let Token { text, context, .. } = self.tokens[at];
        self.variables.insert(&text[1..]);
        if self.variables.len() > limits::QUERY_VARIABLES {
            return Err(limits::passed(format!("the query has more than {} variables", limits::QUERY_VARIABLES))
                .at(&self.place(at)));
        }
        let before = |distance: usize, word: &str| at.checked_sub(distance).is_some_and(|at| self.is(at, word));
        let Some(Scope { aliases, is_past_group }) = scope.filter(|_| context == Context::Expression) else {
            return Ok(text.into());
        };
        if before(1, "AS") {
            aliases.insert(&text[1..]);
        } else if !before(2, "BOUND")
            && (aliases.contains(&text[1..]) || (*is_past_group && before(1, "(") && self.is(at + 1, "AS")))
        {
            return Ok(format!("COALESCE({text})").into());
        }
        Ok(text.into())
    }

    fn stand_in(&self, at: usize) -> Result<Option<String>> {
        let name = &self.tokens[at];
        let (Some(least), true) = (arity(name), self.is(at + 1, "(")) else { return Ok(None) };
        let (mut next, mut count) = (at + 2, 1);
        while let Some(token) = self.tokens.get(next).filter(|token| !token.is(")")) {
            count += usize::from(token.is(","));
            next = token.partner.unwrap_or(next) + 1;
        }
        let name = name.text.to_ascii_uppercase();
        if count != least && count != least + 1 {
            return Err(Error::input(format!("`{name}` takes {least} or {} arguments", least + 1)).at(&self.place(at)));
        }
        Ok(Some(format!("<{STAND_IN}{name}>")))
    }

    /// The last token of the primary expression that starts at `start`.
    fn operand_end(&self, start: usize) -> Result<usize> {
        let Some(first) = self.tokens.get(start).filter(|token| token.kind != TokenKind::Symbol || token.is("("))
        else {
            return Err(Error::input("expected a term, a call or `(` after `!`").at(&self.place(start)));
        };
        let last = start + usize::from(first.is("NOT"));
        Ok(match (first.partner, self.tokens.get(last + 1)) {
            (Some(closing), _) => closing,
            (_, Some(next)) if next.is_any(&["(", "{"]) => next.partner.unwrap_or(last),
            (_, Some(next)) if next.is("^^") => last + 2,
            (_, Some(next)) if next.kind == TokenKind::LanguageTag => last + 1,
            _ => last,
        })
    }
}

/// The least number of arguments of a function that gets a stand-in. Each takes one more at most.
fn arity(name: &Token<'_>) -> Option<usize> {
    [("REGEX", 2), ("SUBSTR", 2), ("REPLACE", 3)].into_iter().find(|(word, _)| name.is(word)).map(|(_, least)| least)
}

fn signed(number: &str) -> String {
    let fractional = if number.contains('.') { xsd::DECIMAL } else { xsd::INTEGER };
    format!("\"{number}\"^^{}", if number.contains(['e', 'E']) { xsd::DOUBLE } else { fractional })
}

/// Replaces `\uXXXX` and `\UXXXXXXXX`. Any other backslash stays, and makes the IRI invalid.
fn unescape(written: &str) -> String {
    let mut parts = written.split('\\');
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let end = if part.starts_with('U') { 9 } else { 5 };
        let code =
            part.get(1..end).filter(|_| part.starts_with(['u', 'U'])).and_then(|hex| u32::from_str_radix(hex, 16).ok());
        let (first, rest) = code.and_then(char::from_u32).map_or(('\\', part), |c| (c, &part[end..]));
        plain.push(first);
        plain.push_str(rest);
    }
    plain
}
