//! The imports of the library and of the command run one way.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Lowest first. The modules of one layer do not import each other.
const LAYERS: [&[&str]; 10] = [
    &["base"],
    &["numeric"],
    &["basis"],
    &["integrals"],
    &["tree"],
    &["operators"],
    &["solver"],
    &["boxes", "points", "refine"],
    &["lattice"],
    &["particles"],
];

type Name = Vec<String>;

/// The code of each module, without comments.
struct Crate(BTreeMap<Name, String>);

/// The paths of a tree such as `a::{b, c::{self, d}}`, up to the first thing that is no part of it.
fn expand(text: &mut &str, mut prefix: Name, paths: &mut Vec<Name>) {
    *text = text.trim_start();
    if let Some(rest) = text.strip_prefix('{') {
        *text = rest;
        loop {
            *text = text.trim_start_matches([',', ' ', '\n']);
            match text.strip_prefix('}') {
                Some(rest) => return *text = rest,
                None => expand(text, prefix.clone(), paths),
            }
        }
    }
    let len = text.find(|c: char| !c.is_alphanumeric() && !"_*".contains(c)).unwrap_or(text.len());
    prefix.extend([&text[..len]].into_iter().filter(|word| *word != "self").map(String::from));
    *text = &text[len..];
    if let Some(rest) = text.strip_prefix("::") {
        *text = rest;
        return expand(text, prefix, paths);
    }
    if let Some(rest) = text.strip_prefix(" as ") {
        *text = rest.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
    }
    paths.push(prefix);
}

impl Crate {
    fn read(folder: &str) -> Self {
        let mut modules = Self(BTreeMap::new());
        modules.add(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &[]);
        modules
    }

    fn add(&mut self, folder: &Path, parent: &[String]) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let stem = path.file_stem().unwrap().to_str().unwrap();
            let own = (!["mod", "lib", "main"].contains(&stem)).then(|| stem.to_owned());
            let name: Name = parent.iter().cloned().chain(own).collect();
            if stem == "tests" {
                continue;
            } else if path.is_dir() {
                self.add(&path, &name);
            } else {
                let text = fs::read_to_string(&path).unwrap();
                let code = text.split("#[cfg(test)]\nmod ").next().unwrap().lines();
                let code: Vec<_> = code.map(|line| line.split("//").next().unwrap()).collect();
                self.0.insert(name, code.join("\n"));
            }
        }
    }

    /// All that a module names in this crate, from the root.
    fn paths(&self, module: &Name) -> Vec<Name> {
        let (code, mut paths) = (&self.0[module], Vec::new());
        for (start, _) in code.match_indices(|c: char| c.is_ascii_lowercase()) {
            if !code[..start].ends_with(|c: char| c.is_alphanumeric() || "_:".contains(c)) {
                let word = code[start..].split(|c: char| !c.is_alphanumeric() && c != '_').next();
                let word = word.unwrap();
                let is_child = self.0.contains_key(&[&module[..], &[word.to_owned()]].concat());
                let is_ours = is_child || word == "crate" || word == "super";
                if is_ours && code[start + word.len()..].starts_with("::") {
                    expand(&mut &code[start..], Vec::new(), &mut paths);
                }
            }
        }
        let absolute = |path: Name| {
            let up = path.iter().take_while(|word| *word == "super").count();
            match path[0] == "crate" {
                true => path[1..].to_vec(),
                false => [&module[..module.len() - up], &path[up..]].concat(),
            }
        };
        paths.into_iter().map(absolute).collect()
    }

    /// The module that defines what `path` names, through any re-exports.
    fn home(&self, path: &[String]) -> Name {
        let len = (0..=path.len()).rfind(|&len| self.0.contains_key(&path[..len])).unwrap();
        let (module, item) = (path[..len].to_vec(), path.get(len));
        let source = self.paths(&module).into_iter().find(|other| {
            other.last() == item && other.starts_with(&module) && other.len() > len + 1
        });
        source.map_or(module, |source| self.home(&source))
    }

    /// For each import, the two modules or folders side by side that it leads between. What a
    /// folder's own `mod.rs` defines belongs to everything in that folder.
    fn imports(&self) -> BTreeSet<(Name, Name)> {
        let mut imports = BTreeSet::new();
        for module in self.0.keys() {
            for home in self.paths(module).iter().map(|path| self.home(path)) {
                if let Some(fork) = module.iter().zip(&home).position(|(a, b)| a != b) {
                    imports.insert((module[..=fork].to_vec(), home[..=fork].to_vec()));
                }
            }
        }
        imports
    }
}

/// The imports that lie on a circle, or between two.
fn circles(mut imports: BTreeSet<(Name, Name)>) -> BTreeSet<(Name, Name)> {
    loop {
        let (importers, imported): (BTreeSet<_>, BTreeSet<_>) = imports.iter().cloned().unzip();
        let before = imports.len();
        imports.retain(|(from, to)| imported.contains(from) && importers.contains(to));
        if imports.len() == before {
            return imports;
        }
    }
}

fn import(from: &str, to: &str) -> (Name, Name) {
    [from, to].map(|name| name.split("::").map(String::from).collect()).into()
}

#[test]
fn each_layer_imports_only_from_those_below() {
    let imports = Crate::read("src").imports();
    // This one goes through two re-exports.
    assert!(imports.contains(&import("refine", "solver")));
    let height = |name: &Name| LAYERS.iter().position(|layer| layer.contains(&&*name[0])).unwrap();
    for (from, to) in imports.iter().filter(|(from, _)| from.len() == 1) {
        assert!(height(from) > height(to), "{from:?} imports {to:?}");
    }
}

#[test]
fn the_machine_knows_no_tree_and_the_operators_none_either() {
    let library = Crate::read("src");
    for module in library.0.keys() {
        let name = module.join("::");
        if name.starts_with("operators") || name.starts_with("solver::machine") {
            let homes = library.paths(module).into_iter().map(|path| library.home(&path));
            assert!(
                homes.filter_map(|home| home.first().cloned()).all(|top| top != "tree"),
                "{name}"
            );
        }
    }
}

#[test]
fn there_are_no_import_circles() {
    let circle = BTreeSet::from([import("a", "b"), import("b", "c"), import("c", "a")]);
    assert_eq!(circles(circle.iter().cloned().chain([import("d", "a")]).collect()), circle);
    for folder in ["src", "cli/src", "capi/src", "python/src", "codegen/src"] {
        let imports = Crate::read(folder).imports();
        assert!(imports.len() > 5, "{folder}");
        assert_eq!(circles(imports), BTreeSet::new(), "{folder}");
    }
}
