//! Tells column types and collations from their identifiers.

use std::collections::{HashMap, HashSet};

use super::results;
use crate::catalog::{Collation, ColumnType, TypeId};
use crate::input::Result;
use crate::postgres::Session;

pub(super) const DEFAULT_COLLATION: u32 = 100;
/// Types below this identifier are the same in every server, and none is a domain or an enum.
const FIRST_GENERATED_OID: u32 = 10_000;

/// Domains, enums and collations. They are read when the first is met, which in many databases is never.
#[derive(Default)]
pub(super) struct Types {
    known: bool,
    domains: HashMap<u32, u32>,
    enums: HashMap<u32, ColumnType>,
    caseless: HashSet<u32>,
    /// The operator classes of `citext`.
    pub caseless_classes: HashSet<String>,
    loose_collations: HashSet<u32>,
}

impl Types {
    pub(super) async fn learn(&mut self, session: &mut Session, types: Vec<u32>, collations: Vec<u32>) -> Result<()> {
        let built_in = types.iter().all(|&oid| oid < FIRST_GENERATED_OID);
        if self.known || built_in && collations.iter().all(|oid| [0, DEFAULT_COLLATION].contains(oid)) {
            return Ok(());
        }
        let sql = "SELECT oid, typbasetype FROM pg_catalog.pg_type WHERE typtype = 'd';
                   SELECT oid FROM pg_catalog.pg_type WHERE typname = 'citext' AND typtype = 'b';
                   SELECT oid FROM pg_catalog.pg_opclass WHERE starts_with(opcname, 'citext_');
                   SELECT enumtypid, enumlabel FROM pg_catalog.pg_enum ORDER BY enumsortorder;
                   SELECT oid FROM pg_catalog.pg_collation WHERE NOT collisdeterministic";
        let [domains, caseless, classes, labels, loose] = results(session, sql.to_owned()).await?;
        self.domains = domains.iter().map(|row| Ok((row.number(0)?, row.number(1)?))).collect::<Result<_>>()?;
        self.caseless = caseless.iter().map(|row| row.number(0)).collect::<Result<_>>()?;
        self.caseless_classes = classes.iter().map(|row| Ok(row.text(0)?.to_owned())).collect::<Result<_>>()?;
        self.loose_collations = loose.iter().map(|row| row.number(0)).collect::<Result<_>>()?;
        let mut enums: HashMap<u32, Vec<String>> = HashMap::new();
        for row in &labels {
            enums.entry(row.number(0)?).or_default().push(row.text(1)?.to_owned());
        }
        self.enums = enums.into_iter().map(|(oid, labels)| (oid, ColumnType::Enum(oid, labels.into()))).collect();
        self.known = true;
        Ok(())
    }

    pub(super) fn column_type(&self, oid: u32) -> ColumnType {
        match oid {
            16 => ColumnType::Boolean,
            17 => ColumnType::Bytes,
            20 | 21 | 23 => ColumnType::Integer,
            25 | 1043 => ColumnType::Text,
            700 => ColumnType::Real,
            701 => ColumnType::Double,
            1042 => ColumnType::Bpchar,
            1082 => ColumnType::Date,
            1083 => ColumnType::Time,
            1114 => ColumnType::Timestamp,
            1184 => ColumnType::TimestampWithZone,
            1186 => ColumnType::Interval,
            1266 => ColumnType::TimeWithZone,
            1700 => ColumnType::Numeric,
            2950 => ColumnType::Uuid,
            _ if self.caseless.contains(&oid) => ColumnType::Citext,
            _ => match self.domains.get(&oid).map(|&base| self.column_type(base)) {
                // PostgreSQL has no `=` for a domain over an enum.
                Some(ColumnType::Enum(..)) => ColumnType::Other,
                Some(base) => base,
                None => self.enums.get(&oid).cloned().unwrap_or(ColumnType::Other),
            },
        }
    }

    /// The type that a domain is based on, unless that is an enum.
    pub(super) fn base(&self, oid: u32) -> TypeId {
        let base = self.domains.get(&oid).map(|&base| self.base(base));
        base.filter(|base| !self.enums.contains_key(&base.0)).unwrap_or(TypeId(oid))
    }

    pub(super) fn width(&self, oid: u32) -> u8 {
        match self.base(oid).0 {
            21 => 2,
            23 => 4,
            20 => 8,
            _ => 0,
        }
    }

    pub(super) fn collation(&self, oid: u32) -> Collation {
        if self.loose_collations.contains(&oid) { Collation::Nondeterministic } else { Collation::Deterministic(oid) }
    }
}
