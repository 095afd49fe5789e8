//! Keeps values up to a number of bytes.

use std::hash::{Hash, RandomState};

use quick_cache::unsync;

/// What any entry takes besides its own weight.
const ENTRY_BYTES: usize = 8 << 10;

pub(super) struct Cache<K, V>(unsync::Cache<K, (V, usize), Stated, RandomState>);

#[derive(Clone)]
struct Stated;

impl<K, V> quick_cache::Weighter<K, (V, usize)> for Stated {
    fn weight(&self, _: &K, (_, bytes): &(V, usize)) -> u64 {
        (bytes + ENTRY_BYTES) as u64
    }
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    pub(super) fn new(bytes: usize) -> Self {
        Self(unsync::Cache::with(bytes as u64, Stated, RandomState::new(), Default::default()))
    }

    pub(super) fn get(&self, key: &K) -> Option<V> {
        self.0.get(key).map(|(value, _)| value.clone())
    }

    pub(super) fn insert(&mut self, key: K, value: V, bytes: usize) {
        self.0.insert(key, (value, bytes));
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.0.weight() as usize
    }
}
