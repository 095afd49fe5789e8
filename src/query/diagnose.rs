//! Finds the true place and cause of a query that spargebra refuses.
//!
//! spargebra reports the furthest point that it looked at, and it looks a keyword's length past a wrong token.
//! With the tokens spaced wider than any keyword, that point lies in the wrong token's own stretch. The same
//! looking ahead hides its complaints about meaning, which show again once the text is cut off at that token.

use super::respell::Respelt;
use super::token::{Context, Token, TokenKind};
use crate::input::{Error, did_you_mean};

const GAP: usize = 16;

const KEYWORDS: &str = "SELECT CONSTRUCT DESCRIBE ASK WHERE FROM NAMED DISTINCT REDUCED AS GROUP BY HAVING ORDER ASC \
    DESC LIMIT OFFSET VALUES UNDEF OPTIONAL UNION MINUS GRAPH SERVICE SILENT FILTER BIND EXISTS NOT IN PREFIX BASE \
    INSERT DELETE DATA WITH USING LOAD CLEAR DROP CREATE ADD MOVE COPY INTO TO DEFAULT ALL COUNT SUM MIN MAX AVG \
    SAMPLE GROUP_CONCAT SEPARATOR STR LANG LANGMATCHES DATATYPE BOUND IRI URI BNODE RAND ABS CEIL FLOOR ROUND CONCAT \
    SUBSTR STRLEN REPLACE UCASE LCASE ENCODE_FOR_URI CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER YEAR MONTH DAY \
    HOURS MINUTES SECONDS TIMEZONE TZ NOW UUID STRUUID MD5 SHA1 SHA256 SHA384 SHA512 COALESCE IF STRLANG STRDT \
    sameTerm isIRI isURI isBLANK isLITERAL isNUMERIC REGEX true false a";

const FROM_SQL: [(&str, &str); 9] = [
    ("LOWER", "`LCASE`"),
    ("UPPER", "`UCASE`"),
    ("LENGTH", "`STRLEN`"),
    ("SUBSTRING", "`SUBSTR`"),
    ("LIKE", "`STRSTARTS`, `CONTAINS` or `REGEX`"),
    ("ILIKE", "`REGEX` with the flag \"i\""),
    ("AND", "`&&`"),
    ("OR", "`||`"),
    ("IS", "`BOUND(?x)` or `!BOUND(?x)`"),
];

/// What a complaint is about, in the tokens before the point where it was made.
#[derive(Clone, Copy)]
enum About {
    Select,
    Bind,
    LastToken,
}

/// A part of each of spargebra's complaints about meaning, and ours.
const MEANINGS: [(&str, &str, About); 16] = [
    (
        "variable that is unbound",
        "SELECT uses a variable that is neither in GROUP BY nor in an aggregate",
        About::Select,
    ),
    ("SELECT overrides", "SELECT assigns with AS to a variable that is already bound", About::Select),
    ("Duplicated variable", "SELECT lists a variable twice", About::Select),
    ("SELECT * is not", "only a SELECT that lists its variables can have groups or aggregates", About::Select),
    ("BIND is overriding", "BIND assigns to a variable that is already bound", About::Bind),
    ("Unexpected aggregate", "an aggregate can only stand in SELECT, HAVING or ORDER BY", About::LastToken),
    ("Repeated variables", "VALUES lists a variable twice", About::LastToken),
    ("VALUES clause rows", "each row of VALUES needs one value, or UNDEF, for each variable", About::LastToken),
    ("Already used blank", "a blank node label cannot be used in two basic graph patterns", About::LastToken),
    ("language tag parsing", "this is not a valid language tag", About::LastToken),
    ("should be a non negative", "this number is too large", About::LastToken),
    ("escape sequence should", "`\\u` needs the hexadecimal code of a character", About::LastToken),
    ("not allowed in INSERT DATA", "INSERT DATA cannot hold variables", About::LastToken),
    ("not allowed in DELETE DATA", "DELETE DATA cannot hold variables or blank nodes", About::LastToken),
    ("not allowed in DELETE WHERE", "DELETE cannot hold blank nodes", About::LastToken),
    ("cannot be shared", "a blank node label cannot be used in two operations", About::LastToken),
];

/// `complaint` gives spargebra's message for a text.
pub(super) fn diagnose(respelt: &Respelt<'_>, complaint: impl Fn(&str) -> Option<String>) -> Error {
    let count = respelt.pieces.len();
    let (spaced, starts) = respelt.spelling(count, GAP);
    let message = complaint(&spaced).unwrap_or_default();
    let offset = offset(&message, &spaced).unwrap_or(spaced.len());
    let reached = starts.partition_point(|&start| start <= offset).saturating_sub(1);
    let token_of = |piece: usize| respelt.pieces.get(piece).map_or(respelt.tokens.len(), |&(_, token)| token);
    let fails_at_end = |count: usize| {
        let cut = respelt.spelling(count, GAP).0 + &" ".repeat(GAP);
        complaint(&cut).is_some_and(|message| self::offset(&message, &cut).is_none_or(|offset| offset >= cut.len()))
    };
    let wrong = if reached + 1 >= count && fails_at_end(count) && !is_last_wrong(respelt, &complaint) {
        count
    } else {
        reached
    };
    for end in [wrong, (wrong + 1).min(count)] {
        let message = complaint(&respelt.spelling(end, GAP).0).unwrap_or_default();
        if let Some((_, meaning, about)) = MEANINGS.iter().find(|(part, ..)| message.contains(part)) {
            return Error::input(*meaning).at(&respelt.place(culprit(&respelt.tokens[..token_of(end)], *about)));
        }
    }
    let at = token_of(wrong);
    let Some(token) = respelt.tokens.get(at) else {
        return Error::input(if count == 0 { "the query is empty" } else { "the text ends too soon" })
            .at(&respelt.place(at));
    };
    let shown = &token.text[..token.text.floor_char_boundary(60)];
    Error::input(format!("unexpected `{shown}`")).at(&respelt.place(at)).with_help(help(token, &respelt.tokens[..at]))
}

/// Whether the text would be whole without its last token.
fn is_last_wrong(respelt: &Respelt<'_>, complaint: impl Fn(&str) -> Option<String>) -> bool {
    let last = respelt.tokens.last().is_some_and(|token| !is_keyword(token));
    last && complaint(&respelt.spelling(respelt.pieces.len().saturating_sub(1), 1).0).is_none()
}

/// The byte that a message of the form `error at LINE:COLUMN: …` points to.
fn offset(message: &str, text: &str) -> Option<usize> {
    let mut numbers = message.strip_prefix("error at ")?.split(':').map(str::parse::<usize>);
    let (line, column) = (numbers.next()?.ok()?, numbers.next()?.ok()?);
    Some(crate::input::Text::new("", text).place_at(line, column).bytes().start)
}

fn culprit(before: &[Token<'_>], about: About) -> usize {
    let last = before.len().saturating_sub(1);
    // The tokens of the innermost open group, from the last, without those in brackets.
    let step = |&at: &usize| before[at].partner.filter(|&partner| partner < at).unwrap_or(at).checked_sub(1);
    let is_opening = |at: usize| before[at].partner.is_some_and(|partner| partner > at);
    let level = || std::iter::successors(before.len().checked_sub(1), step).take_while(|&at| !is_opening(at));
    match about {
        About::Select => level().find(|&at| before[at].is("SELECT")).unwrap_or(last),
        About::Bind => {
            let start = level().last().unwrap_or(0);
            let is_bind = |&at: &usize| {
                before[at].partner.and_then(|open| open.checked_sub(1)).is_some_and(|at| before[at].is("BIND"))
            };
            let is_bound = |&target: &usize| {
                let binds = |at: usize| before[at].context != Context::Expression || before[at - 1].is("AS");
                (start..target).any(|at| before[at].text == before[target].text && binds(at))
            };
            level().filter(is_bind).map(|closing| closing - 1).filter(is_bound).last().unwrap_or(last)
        }
        About::LastToken => last,
    }
}

fn is_keyword(token: &Token<'_>) -> bool {
    KEYWORDS.split_whitespace().any(|keyword| token.is(keyword))
}

fn help(token: &Token<'_>, before: &[Token<'_>]) -> Option<String> {
    let follows_term = before.last().is_some_and(Token::ends_operand);
    let help = match token.kind {
        TokenKind::Word if let Some((_, equivalent)) = FROM_SQL.iter().find(|(word, _)| token.is(word)) => {
            return Some(format!("in SPARQL, that is {equivalent}"));
        }
        TokenKind::Word if !is_keyword(token) => {
            return did_you_mean(token.text, KEYWORDS.split_whitespace())
                .or_else(|| Some("a variable starts with `?`, and a prefixed name holds a `:`".to_owned()));
        }
        TokenKind::Word if token.is_any(&["INSERT", "DELETE"]) && before.is_empty() => {
            "this is an update, and a query was expected"
        }
        TokenKind::Word
            if token.is_any(&["AS", "COUNT", "SUM", "MIN", "MAX", "AVG"]) && token.context == Context::Clauses =>
        {
            "a computed column is written in brackets: `(COUNT(?x) AS ?n)`"
        }
        TokenKind::Symbol if token.is("/") && token.context == Context::Pattern => {
            "in a prefixed name, write `/` as `\\/`"
        }
        TokenKind::Symbol if token.is("<") && token.context == Context::Pattern => {
            "an IRI ends with `>`, and holds no space"
        }
        TokenKind::String if token.text.contains('\\') => "in a string, write a backslash as `\\\\`",
        TokenKind::Variable | TokenKind::Iri | TokenKind::PrefixedName
            if follows_term && token.context == Context::Pattern =>
        {
            "is a `.`, a `;` or a `,` missing before it?"
        }
        _ => return None,
    };
    Some(help.to_owned())
}
