//! The names of channels and zones, and the checks of their keys.

use super::Parameters;
use crate::error::BadKey;
use crate::text::{readable_number, suggest};

/// Of the one channel, and the one zone, of a network that lists none.
const ONLY: &str = "main";
/// As a `nucleus_channel`, it stands for no channel.
const BACKGROUND: &str = "background";
const LONGEST_NAME: usize = 40;
/// Lets three shares of 0.333 make a whole.
const SHARE_TOLERANCE: f64 = 0.0011;

impl Parameters {
    pub fn channel_names(&self) -> Vec<&str> {
        or_only(self.channels.iter().map(|channel| &*channel.name).collect())
    }

    pub fn zone_names(&self) -> Vec<&str> {
        or_only(self.zones.iter().map(|zone| &*zone.name).collect())
    }

    pub fn channel(&self, name: &str) -> Result<usize, String> {
        find("channel", name, &self.channel_names())
    }

    pub fn zone(&self, name: &str) -> Result<usize, String> {
        find("zone", name, &self.zone_names())
    }

    /// The channel of each zone's nucleus. `None` is the background rate.
    pub fn nucleus_channels(&self) -> Vec<Option<usize>> {
        let of_zone = |zone: usize| match self.zones.get(zone).map(|zone| &zone.nucleus_channel) {
            Some(Some(name)) => self.channel(name).ok(),
            _ => Some(0),
        };
        (0..self.shape().zones).map(of_zone).collect()
    }

    pub(super) fn check_channels_and_zones(&self) -> Result<(), BadKey> {
        check_names("network.channels", &self.channel_names())?;
        check_names("network.zones", &self.zone_names())?;
        if let Ok(place) = self.channel(BACKGROUND) {
            let problem = format!("`{BACKGROUND}` stands for the background rate; choose another");
            return Err(BadKey::new(format!("network.channels.{place}.name"), problem));
        }
        for zone in &self.zones {
            let Some(name) = zone.nucleus_channel.as_ref().filter(|&name| name != BACKGROUND)
            else {
                continue;
            };
            let key = format!("network.zones.{}.nucleus_channel", zone.name);
            self.channel(name).map_err(|problem| BadKey::new(key, problem))?;
        }
        self.check_shares()
    }

    fn check_shares(&self) -> Result<(), BadKey> {
        let given: f64 = self.channels.iter().filter_map(|channel| channel.share).sum();
        let cure = match self.channels.iter().find(|channel| channel.share.is_none()) {
            Some(other) if given > 1.0 - f64::from(f32::EPSILON) => {
                format!("that leaves nothing for `{}`; keep them below 1", other.name)
            }
            None if !self.channels.is_empty() && (given - 1.0).abs() > SHARE_TOLERANCE => {
                "they must add up to 1; change them, or leave one out to take the rest".into()
            }
            _ => return Ok(()),
        };
        let problem = format!("the shares add up to {}, and {cure}", readable_number(given));
        Err(BadKey::new("network.channels", problem))
    }
}

fn or_only(names: Vec<&str>) -> Vec<&str> {
    if names.is_empty() { vec![ONLY] } else { names }
}

fn find(what: &str, name: &str, names: &[&str]) -> Result<usize, String> {
    names.iter().position(|&known| known == name).ok_or_else(|| {
        format!("network.{what}s has no {what} `{name}`; {}", suggest(name, names.iter().copied()))
    })
}

/// The names in the list at `key` become parts of the names of measures, files and HDF5 groups.
pub(crate) fn check_names(key: &str, names: &[&str]) -> Result<(), BadKey> {
    for (place, name) in names.iter().enumerate() {
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let problem = if !is_plain || !(1..=LONGEST_NAME).contains(&name.len()) {
            format!("give 1 to {LONGEST_NAME} of the letters A to Z, digits and underscores")
        } else if names[..place].iter().any(|other| other.eq_ignore_ascii_case(name)) {
            format!("`{name}` is in the list twice, capitals aside; rename one")
        } else {
            continue;
        };
        return Err(BadKey::new(format!("{key}.{place}.name"), problem));
    }
    Ok(())
}
