//! How a cube is called in a campaign, however often it was split again.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

/// The number of a given cube, and then its piece's number for each time that it was split, as in `17/2`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct CubeName(pub(super) Vec<usize>);

impl CubeName {
    /// The proof that the cubes leave nothing open is named like a cube.
    pub const COVER: Self = Self(Vec::new());

    pub fn given(number: usize) -> Self {
        Self(vec![number])
    }

    pub fn piece(&self, number: usize) -> Self {
        Self([&self.0[..], &[number]].concat())
    }

    /// The cubes that this is a piece of.
    pub fn parents(&self) -> impl Iterator<Item = Self> {
        (1..self.0.len()).map(|len| Self(self.0[..len].to_vec()))
    }

    /// How often a given cube was split to get this one.
    #[cfg(feature = "solver")]
    pub fn split_count(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    /// The number of the given cube that this is, or is a piece of. The cover has none.
    pub fn given_number(&self) -> Option<usize> {
        self.0.first().copied()
    }
}

impl Display for CubeName {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Some((first, pieces)) = self.0.split_first() else { return out.write_str("cover") };
        write!(out, "{first}")?;
        pieces.iter().try_for_each(|piece| write!(out, "/{piece}"))
    }
}

impl From<CubeName> for String {
    fn from(name: CubeName) -> Self {
        name.to_string()
    }
}

impl TryFrom<String> for CubeName {
    type Error = std::num::ParseIntError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if text == "cover" {
            Ok(Self::COVER)
        } else {
            text.split('/').map(str::parse).collect::<Result<_, _>>().map(Self)
        }
    }
}
