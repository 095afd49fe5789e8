//! `Debug` for the handles and streams of the API, whose insides are large, and may hold a password.

use std::fmt;

use super::{Engine, Prepared, Quads, Solutions, Store};

macro_rules! by_name {
    ($($type:ident),*) => {$(
        impl fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($type)).finish_non_exhaustive()
            }
        }
    )*};
}

by_name!(Engine, Prepared, Quads, Solutions, Store);
