//! Makes a view that stands for `ONLY table`.
//!
//! `postgres_fdw` always reads a table with its inheritance children. The view keeps the rows whose `tableoid` at the source is the
//! table's own, which it looks up by name, so that it stays right when the source is restored from a dump.

use super::attach::create_foreign_table;
use crate::catalog::{Table, TableKind};
use crate::input::Result;
use crate::sql::text::{identifier, literal};

pub(super) fn may_have_children(table: &Table) -> bool {
    matches!(table.kind, TableKind::Base | TableKind::Partition | TableKind::Foreign)
}

/// The statements that make the view in `schema`, under the table's name, with the foreign tables that it reads.
pub(super) fn create_view(
    table: &Table,
    columns: &[(String, String)],
    server: &str,
    schema: &str,
    readers: &str,
) -> Result<String> {
    let schema = identifier(schema);
    let [rows, classes, schemas] =
        ["rows", "classes", "schemas"].map(|it| format!("{schema}.ontofold_{it}_{}", table.id.0));
    let column = |name: &str, definition: &str| (name.to_owned(), definition.to_owned());
    let with_origin = [columns, &[column("ontofold_table", "oid OPTIONS (column_name 'tableoid')")]].concat();
    let of_classes = [column("oid", "oid"), column("relname", "text"), column("relnamespace", "oid")];
    let of_schemas = [column("oid", "oid"), column("nspname", "text")];
    let names: Vec<_> = columns.iter().map(|(name, _)| identifier(name).to_string()).collect();
    let (view, names) = (format!("{schema}.{}", identifier(&table.name)), names.join(", "));
    Ok([
        create_foreign_table(&rows, &with_origin, server, [&table.schema, &table.name])?,
        create_foreign_table(&classes, &of_classes, server, ["pg_catalog", "pg_class"])?,
        create_foreign_table(&schemas, &of_schemas, server, ["pg_catalog", "pg_namespace"])?,
        format!(
            "CREATE VIEW {view} AS SELECT {names} FROM {rows} WHERE ontofold_table = (
                 SELECT c.oid FROM {classes} c JOIN {schemas} n ON n.oid = relnamespace WHERE nspname = {} AND relname = {});
             GRANT SELECT ON {view} TO {readers}",
            literal(&table.schema)?,
            literal(&table.name)?
        ),
    ]
    .concat())
}
