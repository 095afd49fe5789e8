//! What a connection string demands of a server, and of the way to it.

use super::authentication::Demands;
use super::tcp::Tcp;
use super::tls::Tls;
use crate::input::Result;
use crate::postgres::address::settings::ConnInfo;

/// Which servers will do, and how safely they must be reached.
pub(in crate::postgres) struct Policy {
    /// All servers are tried for the first of these, then all for the next.
    pub(super) targets: &'static [Target],
    order: Order,
    pub(super) tcp: Tcp,
    pub(super) tls: Tls,
    pub(super) demands: Demands,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
}

const TARGETS: [(&str, &[Target]); 6] = [
    ("any", &[Target::Any]),
    ("read-write", &[Target::ReadWrite]),
    ("read-only", &[Target::ReadOnly]),
    ("primary", &[Target::Primary]),
    ("standby", &[Target::Standby]),
    ("prefer-standby", &[Target::Standby, Target::Any]),
];

#[derive(Clone, Copy, PartialEq)]
enum Order {
    Written,
    Random,
}

impl Policy {
    pub(in crate::postgres) fn read(settings: &ConnInfo) -> Result<Self> {
        let order = settings.choice("load_balance_hosts", &[("disable", Order::Written), ("random", Order::Random)])?;
        Ok(Self {
            targets: settings.choice("target_session_attrs", &TARGETS)?.unwrap_or(&[Target::Any]),
            order: order.unwrap_or(Order::Written),
            tcp: Tcp::read(settings)?,
            tls: Tls::read(settings)?,
            demands: Demands::read(settings)?,
        })
    }

    pub(in crate::postgres) fn sslmode(&self) -> &'static str {
        self.tls.mode_name()
    }

    pub(super) fn ordered<T>(&self, mut items: Vec<T>) -> Vec<T> {
        if self.order == Order::Random {
            fastrand::shuffle(&mut items);
        }
        items
    }
}
