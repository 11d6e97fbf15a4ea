//! Prints the C header.

use crate::interface::{Interface, Item, Signature, Type};
use crate::{NOTICE, wrap};

pub fn header(interface: &Interface) -> String {
    let mut text = format!("// {NOTICE}\n//\n{}", comment(&interface.docs));
    text +=
        "\n#ifndef NEWTONBOX_H\n#define NEWTONBOX_H\n\n#include <stddef.h>\n#include <stdint.h>\n";
    text += "\n#ifdef __cplusplus\nextern \"C\" {\n#endif\n\n";
    // Functions name handles that are described further down.
    for (_, item) in &interface.items {
        if let Item::Handle(name) = item {
            text += &format!("typedef struct {0} {0};\n", type_name(name));
        }
    }
    for (docs, item) in &interface.items {
        text += "\n";
        if let Item::Section = item {
            text += &format!("// {}\n", "-".repeat(96));
        }
        text += &comment(docs);
        text += &match item {
            Item::Section => String::new(),
            Item::Constant { name, value } => format!("#define {name} {value}\n"),
            Item::Handle(name) => format!("struct {};\n", type_name(name)),
            Item::Callback(f) => prototype("typedef ", &format!("(*{})", type_name(&f.name)), f),
            Item::Function(f) => prototype("", &f.name, f),
        };
    }
    text + "\n#ifdef __cplusplus\n}\n#endif\n\n#endif\n"
}

fn comment(docs: &[String]) -> String {
    docs.iter().map(|line| format!("//{line}\n")).collect()
}

fn prototype(prefix: &str, name: &str, f: &Signature) -> String {
    let result = f.result.as_ref().map_or("void ".into(), declarator);
    let mut parameters: Vec<_> =
        f.parameters.iter().map(|(name, ty)| declarator(ty) + name).collect();
    if parameters.is_empty() {
        parameters.push("void".into());
    }
    wrap(&format!("{prefix}{result}{name}("), &parameters, "\n    ") + ");\n"
}

fn declarator(ty: &Type) -> String {
    match ty {
        Type::Named(name) => type_name(name) + " ",
        Type::Pointer { to, mutable: true, .. } => declarator(to) + "*",
        Type::Pointer { to, .. } if matches!(**to, Type::Pointer { .. }) => {
            declarator(to) + "const *"
        }
        Type::Pointer { to, .. } => format!("const {}*", declarator(to)),
    }
}

pub fn type_name(rust: &str) -> String {
    match rust {
        "f64" => "double".into(),
        "i64" => "int64_t".into(),
        "usize" => "size_t".into(),
        "c_int" | "c_char" | "c_void" => rust[2..].into(),
        _ => rust.chars().fold("newtonbox".into(), |name: String, letter| {
            name + if letter.is_uppercase() { "_" } else { "" } + &letter.to_lowercase().to_string()
        }),
    }
}
