//! The symbols of the elements.

/// By atomic number, with X for an atom of no known kind.
const SYMBOLS: &str = "\
    X H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr \
    Rb Sr Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb \
    Lu Hf Ta W Re Os Ir Pt Au Hg Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr \
    Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og";

/// A species may name its potential too, as in `Fe_pv` or `O/4a0b`.
pub fn number(species: &str) -> i64 {
    let symbol = species.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
    SYMBOLS.split(' ').position(|other| other.eq_ignore_ascii_case(symbol)).unwrap_or(0) as i64
}

pub fn symbol(number: i64) -> &'static str {
    usize::try_from(number).ok().and_then(|number| SYMBOLS.split(' ').nth(number)).unwrap_or("X")
}
