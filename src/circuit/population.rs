use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A kind of cell.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Population {
    Granule,
    Golgi,
    Purkinje,
    Basket,
    Nucleus,
    Olive,
}

impl Population {
    /// In the order of their discriminants, which index per-population arrays.
    pub const ALL: [Self; 6] =
        [Self::Granule, Self::Golgi, Self::Purkinje, Self::Basket, Self::Nucleus, Self::Olive];

    pub fn name(self) -> &'static str {
        match self {
            Self::Granule => "granule",
            Self::Golgi => "golgi",
            Self::Purkinje => "purkinje",
            Self::Basket => "basket",
            Self::Nucleus => "nucleus",
            Self::Olive => "olive",
        }
    }
}
