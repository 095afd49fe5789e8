//! Reads the condition of a join, which is the one use of a function that R2RML can express.

use super::term::template;
use crate::input::yaml::{Content, Node};
use crate::input::{Error, Result};
use crate::mapping::{ColumnName, JoinCondition, Value};

/// The refusal of a function.
pub(super) fn unsupported(function: &Node) -> Error {
    let name = function.text().unwrap_or_default().split('(').next().unwrap_or_default();
    let help = "compute the value in the source's `query`".to_owned();
    Error::unsupported(format!("the function `{name}` is not supported")).at(&function.place).with_help(help)
}

/// The refusal of a condition that is not part of a join.
pub(super) fn misplaced(condition: &Node) -> Error {
    let mut entries = condition.items().iter().filter_map(|item| item.entries().ok()).flatten();
    let function =
        entries.find(|(key, ..)| matches!(*key, "function" | "fn" | "f")).and_then(|(.., name)| name.text().ok());
    let message =
        format!("the function `{}` is not supported as a condition outside a join", function.unwrap_or_default());
    Error::unsupported(message).at(&condition.place).with_help("filter the rows in the source's `query`".to_owned())
}

struct Parameter<'a> {
    name: &'a str,
    value: &'a str,
    /// Whose column it is, if that is stated: the subject's or the object's.
    side: Option<&'a Node>,
    node: &'a Node,
}

pub(super) fn condition(node: &Node, faults: &mut Vec<Error>) -> Result<JoinCondition> {
    let [function, parameters] = node.fields(["function fn f", "parameters pms"], faults)?;
    let function = function.ok_or_else(|| node.fault("a condition needs `function: equal`"))?;
    let (name, inline) = function.text()?.split_once('(').unwrap_or((function.text()?, ""));
    if local(name) != "equal" {
        return Err(unsupported(function));
    }
    let listed = parameters.map(Node::items).unwrap_or_default().iter().map(|node| parameter(node, faults));
    let inline = inline.trim_end().strip_suffix(')').into_iter().flat_map(|list| list.split(',')).map(|argument| {
        let (name, value) = argument.split_once('=').unwrap_or(("", argument));
        Ok(Parameter { name, value: value.trim(), side: None, node: function })
    });
    let parameters = listed.chain(inline).collect::<Result<Vec<_>>>()?;
    let [first, second] = parameters.as_slice() else {
        return Err(node.fault("`equal` takes two parameters: `[[str1, $(child_column)], [str2, $(parent_column)]]`"));
    };
    let first_is_child = match (first.is_child()?, second.is_child()?) {
        (Some(first), Some(second)) if first == second => {
            return Err(node.fault("a join compares a column of each of the two mappings"));
        }
        (Some(first), _) => first,
        (None, Some(second)) => !second,
        (None, None) => local(first.name) != "str2",
    };
    let (child, parent) = if first_is_child { (first, second) } else { (second, first) };
    Ok(JoinCondition { child: child.column()?, parent: parent.column()? })
}

fn local(name: &str) -> &str {
    name.rsplit([':', '#', '/']).next().unwrap_or(name).trim()
}

fn parameter<'a>(node: &'a Node, faults: &mut Vec<Error>) -> Result<Parameter<'a>> {
    let fields = match (&node.content, node.items()) {
        (Content::Map(_), _) => node.fields(["parameter p", "value v", "from"], faults)?,
        (_, [name, value, side @ ..]) if side.len() <= 1 => [Some(name), Some(value), side.first()],
        _ => [None; 3],
    };
    let [Some(name), Some(value), side] = fields else {
        return Err(node.fault("expected a parameter, such as `[str1, $(id)]`"));
    };
    if let Ok(mut entries) = value.entries()
        && let Some((.., function)) = entries.find(|(key, ..)| matches!(*key, "function" | "fn" | "f"))
    {
        return Err(unsupported(function));
    }
    Ok(Parameter { name: name.text()?, value: value.text()?, side, node: value })
}

impl Parameter<'_> {
    fn is_child(&self) -> Result<Option<bool>> {
        let Some(side) = self.side else { return Ok(None) };
        match side.text()? {
            "s" | "subject" => Ok(Some(true)),
            "o" | "object" => Ok(Some(false)),
            other => Err(side.fault(format!("expected `s` or `o`, but found `{other}`"))),
        }
    }

    fn column(&self) -> Result<ColumnName> {
        match Value::of(template(self.value, &self.node.place, |_| None)?) {
            Value::Column(column) => Ok(column),
            Value::Template(_) => {
                let help = "write `$(column)`, and compute any other value in the source's `query`".to_owned();
                Err(Error::unsupported("a join compares plain columns").at(&self.node.place).with_help(help))
            }
        }
    }
}
