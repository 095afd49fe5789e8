//! Keeps compiled queries, up to a bound.
//!
//! There are two generations. When the young one is full it becomes the old one, and what was not used again while
//! it was old is dropped: nearly least-recently-used, with no list to maintain.

use std::collections::HashMap;
use std::hash::Hash;

/// Entries in a generation.
const MOST_ENTRIES: usize = 256;
/// Bytes of query and SQL text in a generation. A plan takes some tens of times its text.
const MOST_WEIGHT: usize = 1 << 20;

pub(super) struct Cache<K, V> {
    young: HashMap<K, (V, usize)>,
    old: HashMap<K, (V, usize)>,
    young_weight: usize,
}

impl<K: Hash + Eq, V: Clone> Cache<K, V> {
    pub(super) fn new() -> Self {
        Self { young: HashMap::new(), old: HashMap::new(), young_weight: 0 }
    }

    pub(super) fn get(&mut self, key: &K) -> Option<V> {
        if let Some((value, _)) = self.young.get(key) {
            return Some(value.clone());
        }
        let (key, (value, weight)) = self.old.remove_entry(key)?;
        self.insert(key, value.clone(), weight);
        Some(value)
    }

    pub(super) fn insert(&mut self, key: K, value: V, weight: usize) {
        if weight > MOST_WEIGHT {
            return;
        }
        if self.young.len() == MOST_ENTRIES || self.young_weight + weight > MOST_WEIGHT {
            self.old = std::mem::take(&mut self.young);
            self.young_weight = 0;
        }
        self.young_weight += weight;
        self.old.remove(&key);
        self.young_weight -= self.young.insert(key, (value, weight)).map_or(0, |(_, replaced)| replaced);
    }

    pub(super) fn len(&self) -> usize {
        self.young.len() + self.old.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_stays_bounded_and_keeps_what_is_in_use() {
        for (weight, most) in [(1, 2 * MOST_ENTRIES), (MOST_WEIGHT / 4, 10)] {
            let mut cache = Cache::new();
            cache.insert(0, "in use", 1);
            for key in 1..5000 {
                cache.insert(key, "once", weight);
                assert_eq!(cache.get(&0), Some("in use"));
                assert!(cache.len() <= most);
            }
            assert_eq!(cache.get(&1), None);
        }
    }
}
