//! What the name of a column says.

use std::{borrow::Cow, collections::HashMap, sync::LazyLock};

use crate::grid::AXES;

/// In bytes. Longer text names nothing.
const LONGEST: usize = 100;

/// The other words for x, y and z.
const DIRECTIONS: [&str; 3] = [
    "east easting eastings",
    "north northing northings",
    "up upward upwards elevation elev height altitude alt",
];

const INITIALS: [&str; 3] = ["e", "n", "u h"];

/// Words that may stand beside a coordinate's name and leave it a position.
const NEUTRAL: &str = "\
    pos position coord coords coordinate coordinates loc location point points pt pnt axis value \
    station stn site obs observation observer receiver rec sensor probe target sample eval atom node \
    grid world local global model map utm epsg proj projected cart cartesian centre center centroid \
    query top bottom ground surface orthometric ellipsoidal above sea level asl amsl msl in us";

/// Each unit of length, and then its other spellings.
const UNITS: [&str; 15] = [
    "m metre metres meter meters masl",
    "km kilometre kilometres kilometer kilometers",
    "cm",
    "mm",
    "um \u{b5}m \u{3bc}m micron microns",
    "nm",
    "pm",
    "angstrom angstroms \u{e5}ngstr\u{f6}m angs ang \u{e5} a",
    "bohr bohrs au",
    "ft foot feet ftus",
    "inch inches",
    "mi mile miles",
    "pc",
    "kpc",
    "mpc",
];

/// Words that make `x`, `y` and `z` the components of something other than a position.
const QUANTITIES: &str = "\
    error err std sd sigma uncertainty var variance offset size vel velocity speed acc acceleration \
    force field grad gradient normal mag component comp du v d f g b s nt mgal";

/// Words for columns that are known to be no Cartesian coordinates.
const OTHER: &str = "\
    id no nr number index name label station site point time date \
    lon long longitude lat latitude depth down west south r radius theta phi";

/// Words for the low and the high end of any axis, and of each.
const ENDS: [&str; 2] = ["low lo lower min minimum start from", "high hi upper max maximum end to"];
const FACES: [[&str; 2]; 3] =
    [["west left", "east right"], ["south", "north"], ["bottom base bot", "top"]];

/// Words that may follow the name of a value and leave it that value: the parts of units.
const VALUE_UNITS: &str = "\
    kg g gr t m cm km cc kgm gcm gcc a am ka s c e per in si cgs nt mgal gal eotvos msun 1 2 3";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Axis(usize, Sureness),
    Unit(&'static str),
    Neutral,
}

fn meaning(word: &str) -> Option<Meaning> {
    static WORDS: LazyLock<HashMap<&str, Meaning>> = LazyLock::new(|| {
        let mut lists = vec![(NEUTRAL, Meaning::Neutral)];
        lists.extend(
            UNITS.map(|list| (list, Meaning::Unit(list.split(' ').next().unwrap_or(list)))),
        );
        for (names, sureness) in
            [(AXES, Sureness::Letter), (DIRECTIONS, Sureness::Word), (INITIALS, Sureness::Initial)]
        {
            lists.extend((0..3).map(|axis| (names[axis], Meaning::Axis(axis, sureness))));
        }
        lists
            .into_iter()
            .flat_map(|(list, meaning)| list.split(' ').map(move |word| (word, meaning)))
            .collect()
    });
    WORDS.get(word).copied()
}

/// How surely a name means a coordinate, from the surest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sureness {
    /// `x` or `X (m)`.
    Letter,
    /// `easting`, `pos_x` or `Points:0`.
    Word,
    /// `E`, `N`, `U` or `H`, which can stand for much else.
    Initial,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Coordinate {
    pub axis: usize,
    pub sureness: Sureness,
    pub unit: Option<&'static str>,
}

/// The coordinate that a name stands for. Every word of it must agree: `z_error` is none.
pub fn coordinate(name: &str) -> Option<Coordinate> {
    if name.len() > LONGEST || !name.contains(char::is_alphabetic) {
        return None;
    }
    let (stem, bracket) = name.split_once(['(', '[', '{']).unwrap_or((name, ""));
    let words: Vec<String> = words(stem).into_iter().flat_map(unglued).collect();
    let (place, axis, mut sureness) = match &words[..] {
        // ParaView numbers the coordinates.
        [first, index] if first == "points" && index.parse::<u8>().is_ok() => {
            (1, index.parse().ok().filter(|&axis| axis < 3)?, Sureness::Word)
        }
        _ => {
            let named = words.iter().enumerate().filter_map(|(i, word)| Some((i, axis_of(word)?)));
            named.map(|(i, (axis, sureness))| (i, axis, sureness)).min_by_key(|found| found.2)?
        }
    };
    let agrees = |word: &str| {
        axis_of(word).is_some_and(|(other, how)| other == axis && how < Sureness::Initial)
    };
    let mut unit = None;
    for (i, word) in words.iter().enumerate().filter(|&(i, _)| i != place) {
        if let Some(length) = unit_of(word).filter(|_| i > place && unit.is_none()) {
            unit = Some(length);
        // With a blank, as in "z up", two words for the axis are prose.
        } else if is_neutral(word) || (agrees(word) && !stem.trim().contains(' ')) {
            sureness = sureness.max(Sureness::Word);
        } else {
            return None;
        }
    }
    if let Some(length) = length_unit(bracket) {
        unit = Some(length);
    } else if !self::words(bracket).first().is_none_or(|word| is_neutral(word) || agrees(word)) {
        return None;
    }
    Some(Coordinate { axis, sureness, unit })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Low,
    High,
    /// As in `x0`, which is low, and `x1`, which is high only beside that.
    Zero,
    One,
}

/// The end of a box that a name stands for, as `x_low`, `zmax`, `y2` and `Top (m)` do.
pub fn bound(name: &str) -> Option<(Coordinate, Side)> {
    if name.len() > LONGEST {
        return None;
    }
    let (stem, bracket) = name.split_at(name.find(['(', '[', '{']).unwrap_or(name.len()));
    let side_in = |lists: [&str; 2], word: &str| {
        lists
            .into_iter()
            .zip([Side::Low, Side::High])
            .find(|(list, _)| listed(list, word))
            .map(|l| l.1)
    };
    let apart = |word: String| {
        let parts = AXES.into_iter().find_map(|letter| {
            let end = word.strip_prefix(letter).or(word.strip_suffix(letter))?;
            let is_end = [ENDS].iter().chain(&FACES).any(|&lists| side_in(lists, end).is_some());
            is_end.then(|| vec![letter.to_owned(), end.to_owned()])
        });
        parts.unwrap_or(vec![word])
    };
    let mut words: Vec<String> = words(stem).into_iter().flat_map(apart).collect();
    let end = |word: &str| match word {
        "0" => Some(Side::Zero),
        "1" => Some(Side::One),
        "2" => Some(Side::High),
        _ => side_in(ENDS, word),
    };
    let face = |word: &str| (0..3).find_map(|axis| Some((side_in(FACES[axis], word)?, axis)));
    let side = match words.iter().position(|word| end(word).is_some()) {
        Some(place) => end(&words.remove(place))?,
        None => {
            let (word, (side, axis)) = words.iter_mut().find_map(|w| face(w).map(|f| (w, f)))?;
            *word = AXES[axis].into();
            side
        }
    };
    let found = coordinate(&(words.join("_") + bracket))?;
    (found.sureness != Sureness::Initial).then_some((found, side))
}

/// How a name gives a value's, from the surest: to the letter, in another case or with a unit in
/// brackets, or with a unit after it. `density_error` does not give `density`.
pub fn likeness(name: &str, wanted: &str) -> Option<u8> {
    if name == wanted || name.len() > LONGEST {
        return (name == wanted).then_some(0);
    }
    let own = words(name.split(['(', '[', '{']).next()?.replace("mGal", "mgal").as_str());
    let wanted = words(wanted).concat();
    let count = (1..=own.len()).find(|&count| own[..count].concat() == wanted)?;
    let is_unit = own[count..].iter().all(|word| listed(VALUE_UNITS, word) || word == "\u{b3}");
    is_unit.then_some(1 + u8::from(count < own.len()))
}

/// The unit of length that a text gives, as `m`, `[km]` and `in m a.s.l.` do, but not `m/s`.
pub fn length_unit(text: &str) -> Option<&'static str> {
    let words = words(text);
    let mut telling = words.iter().filter(|word| !is_neutral_word(word));
    let unit = unit_of(telling.next()?)?;
    // As in mGal, mT or m2.
    let is_prefix = |token: &str| match &self::words(token)[..] {
        [first, second, ..] => unit_of(first).is_some() && !is_neutral_word(second),
        _ => false,
    };
    let is_compound = text.contains(['/', '^'])
        || text.split(|c: char| !c.is_alphanumeric()).any(is_prefix)
        || telling.any(|word| listed(QUANTITIES, word));
    (!is_compound).then_some(unit)
}

/// The axis whose letter a name has, and the rest of it, unless that names another quantity.
pub fn pattern(name: &str) -> Option<(usize, String)> {
    if name.len() > LONGEST {
        return None;
    }
    let bracket = name.split_once(['(', '[', '{']).map(|(_, bracket)| bracket);
    if bracket.is_some_and(|unit| length_unit(unit).is_none()) {
        return None;
    }
    let mut words = words(&name.replace("nT", "nt").replace("mGal", "mgal"));
    let letter = words.iter().position(|word| AXES.contains(&word.as_str())).unwrap_or(0);
    let axis = AXES
        .iter()
        .position(|name| words.get(letter).is_some_and(|word| word.starts_with(name)))?;
    words[letter].remove(0);
    (!words.iter().any(|word| listed(QUANTITIES, word))).then(|| (axis, words.join(" ")))
}

pub fn is_angle(name: &str) -> bool {
    name.len() <= LONGEST
        && words(name).iter().any(|word| listed("lon long longitude lat latitude", word))
}

/// Whether the name is a usual one for a column, coordinate or not.
pub fn is_known(name: &str) -> bool {
    coordinate(name).is_some() || words(name).first().is_some_and(|word| listed(OTHER, word))
}

/// Whether the names say nothing but the order of their columns: `a,b,c`, `V1,V2,V3` or `m,m,m`.
pub fn say_nothing(names: &[String]) -> bool {
    let counted = |name: &String| {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        Some((stem.to_owned(), name[stem.len()..].parse::<u32>().ok()?))
    };
    let follows = |pair: &[String]| match (counted(&pair[0]), counted(&pair[1])) {
        (Some((stem, index)), Some(next)) => next == (stem, index.wrapping_add(1)),
        _ => false,
    };
    let unit = names.first().and_then(|name| length_unit(name));
    names.windows(2).all(follows)
        || (unit.is_some() && names.iter().all(|name| length_unit(name) == unit))
        || (names.len() <= 3
            && names
                .iter()
                .zip(["a", "b", "c"])
                .all(|(name, letter)| name.eq_ignore_ascii_case(letter)))
}

fn listed(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

fn axis_of(word: &str) -> Option<(usize, Sureness)> {
    if let Meaning::Axis(axis, sureness) = meaning(word)? { Some((axis, sureness)) } else { None }
}

fn unit_of(word: &str) -> Option<&'static str> {
    if let Meaning::Unit(unit) = meaning(word)? { Some(unit) } else { None }
}

fn is_neutral_word(word: &str) -> bool {
    meaning(word) == Some(Meaning::Neutral)
}

fn is_neutral(word: &str) -> bool {
    is_neutral_word(word) || word.bytes().all(|byte| byte.is_ascii_digit())
}

/// The words in lower case, split at punctuation, before a capital and around a number.
fn words(text: &str) -> Vec<String> {
    let spelled = [("a.u.", "au"), ("a.s.l", "asl"), ("a0", "bohr"), ("a_0", "bohr")];
    let mut text = Cow::from(text);
    for (from, to) in spelled {
        if text.contains(from) {
            text = text.replace(from, to).into();
        }
    }
    let (mut spaced, mut last) = (String::new(), ' ');
    for (c, next) in text.chars().zip(text.chars().skip(1).chain([' '])) {
        let starts_word = c.is_uppercase() && (last.is_lowercase() || next.is_lowercase());
        if starts_word || c.is_numeric() != last.is_numeric() {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
        last = c;
    }
    spaced.to_lowercase().split_whitespace().map(String::from).collect()
}

/// Takes `xcoord`, `posx`, `xkm` and `px` apart.
fn unglued(word: String) -> Vec<String> {
    for letter in AXES {
        let (before, after) = (word.strip_suffix(letter), word.strip_prefix(letter));
        if before.is_some_and(|before| is_neutral_word(before) || matches!(before, "p" | "c" | "r"))
            || after.is_some_and(|after| is_neutral_word(after) || matches!(after, "p" | "c" | "s"))
        {
            return vec![letter.into(), "pos".into()];
        } else if let Some(unit) = after.and_then(unit_of) {
            return vec![letter.into(), unit.into()];
        }
    }
    vec![word]
}
