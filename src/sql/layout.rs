//! Breaks a statement into lines, for a person to read. Only spaces between tokens change.

use sqlparser::dialect::PostgreSqlDialect;
use sqlparser::keywords::Keyword::{self, *};
use sqlparser::tokenizer::{Token, Tokenizer};

const STARTS_LINE: [Keyword; 14] =
    [SELECT, FROM, LEFT, CROSS, JOIN, WHERE, AND, GROUP, HAVING, ORDER, LIMIT, OFFSET, UNION, EXCEPT];

pub(crate) fn lay_out(sql: &str) -> String {
    let Ok(tokens) = Tokenizer::new(&PostgreSqlDialect {}, sql).tokenize_with_location() else { return sql.to_owned() };
    // For each open bracket, whether it holds a query; only in those are lines broken.
    let (mut brackets, mut breaks, mut previous) = (Vec::new(), Vec::new(), NoKeyword);
    for token in &tokens {
        match &token.token {
            Token::LParen => brackets.push(false),
            Token::RParen => drop(brackets.pop()),
            Token::Word(word) => {
                if let (SELECT, Some(innermost)) = (word.keyword, brackets.last_mut()) {
                    *innermost = true;
                }
                let goes_on = matches!((previous, word.keyword), (LEFT | CROSS, JOIN) | (DISTINCT, FROM));
                if STARTS_LINE.contains(&word.keyword) && !goes_on && brackets.last() != Some(&false) {
                    let depth =
                        brackets.iter().filter(|&&is_query| is_query).count() + usize::from(word.keyword == AND);
                    breaks.push((token.span.start.line, token.span.start.column, depth));
                }
                previous = word.keyword;
            }
            _ => {}
        }
    }
    let (mut text, mut breaks) = (String::new(), breaks.into_iter().peekable());
    for (line, content) in (1..).zip(sql.split_inclusive('\n')) {
        for (column, character) in (1..).zip(content.chars()) {
            if let Some((_, _, depth)) = breaks.next_if(|next| (next.0, next.1) == (line, column)) {
                text.truncate(text.trim_end().len());
                text += &format!("{}{}", if text.is_empty() { "" } else { "\n" }, "  ".repeat(depth));
            }
            text.push(character);
        }
    }
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn lines_break_at_clauses_and_never_in_text() {
        let sql = "SELECT 'é FROM', extract(day FROM d) FROM (SELECT a -- b FROM\n) t LEFT JOIN \"u JOIN\" ON x AND y";
        let lines = "SELECT 'é FROM', extract(day FROM d)\nFROM (\n  SELECT a -- b FROM\n) t\nLEFT JOIN \"u JOIN\" ON x\n  AND y";
        assert_eq!(super::lay_out(sql), lines);
    }
}
