//! Reads the public items of the crate into a form that knows no language.

use std::path::Path;

use syn::{
    Attribute, Expr, FnArg, GenericArgument, Lit, Pat, PathArguments, ReturnType, Visibility,
};

pub struct Interface {
    pub docs: Vec<String>,
    pub items: Vec<(Vec<String>, Item)>,
}

pub enum Item {
    Section,
    Constant { name: String, value: String },
    Handle(String),
    Callback(Signature),
    Function(Signature),
}

pub struct Signature {
    pub name: String,
    pub parameters: Vec<(String, Type)>,
    pub result: Option<Type>,
}

pub enum Type {
    /// A primitive, a handle or a callback, by its Rust name.
    Named(String),
    /// A raw pointer is an array; a reference, box or `Scalar` points to one value.
    Pointer { to: Box<Type>, mutable: bool, array: bool },
}

pub fn read(source: &Path) -> Interface {
    let parse = |name: &str| {
        syn::parse_file(&std::fs::read_to_string(source.join(format!("{name}.rs"))).unwrap())
            .unwrap()
    };
    let (root, mut items) = (parse("lib"), Vec::new());
    for item in &root.items {
        if let syn::Item::Mod(module) = item
            && is_public(&module.vis)
        {
            let file = parse(&module.ident.to_string());
            items.push((docs(&file.attrs), Item::Section));
            items.extend(file.items.iter().filter_map(public_item));
        }
    }
    Interface { docs: docs(&root.attrs), items }
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn docs(attributes: &[Attribute]) -> Vec<String> {
    let pairs = attributes.iter().filter_map(|attribute| attribute.meta.require_name_value().ok());
    pairs.map(|pair| literal(&pair.value)).collect()
}

fn literal(expression: &Expr) -> String {
    match expression {
        Expr::Lit(syn::ExprLit { lit: Lit::Str(text), .. }) => text.value(),
        Expr::Lit(syn::ExprLit { lit: Lit::Int(number), .. }) => number.to_string(),
        _ => panic!("only string and integer literals are supported"),
    }
}

fn public_item(item: &syn::Item) -> Option<(Vec<String>, Item)> {
    Some(match item {
        syn::Item::Const(c) if is_public(&c.vis) => {
            (docs(&c.attrs), Item::Constant { name: c.ident.to_string(), value: literal(&c.expr) })
        }
        syn::Item::Struct(s) if is_public(&s.vis) => {
            (docs(&s.attrs), Item::Handle(s.ident.to_string()))
        }
        syn::Item::Type(alias) if is_public(&alias.vis) => {
            let Some(syn::Type::BareFn(f)) = argument(&alias.ty) else { panic!("not a callback") };
            let parameters =
                f.inputs.iter().map(|p| (p.name.as_ref().unwrap().0.to_string(), convert(&p.ty)));
            (docs(&alias.attrs), Item::Callback(signature(&alias.ident, parameters, &f.output)))
        }
        syn::Item::Fn(f) if is_public(&f.vis) => {
            let parameters = f.sig.inputs.iter().map(|input| match input {
                FnArg::Typed(p) => match &*p.pat {
                    Pat::Ident(name) => (name.ident.to_string(), convert(&p.ty)),
                    _ => panic!("parameters need plain names"),
                },
                FnArg::Receiver(_) => unreachable!(),
            });
            (docs(&f.attrs), Item::Function(signature(&f.sig.ident, parameters, &f.sig.output)))
        }
        _ => return None,
    })
}

fn signature(
    name: &syn::Ident,
    parameters: impl Iterator<Item = (String, Type)>,
    result: &ReturnType,
) -> Signature {
    let result = match result {
        ReturnType::Default => None,
        ReturnType::Type(_, result) => Some(convert(result)),
    };
    Signature { name: name.to_string(), parameters: parameters.collect(), result }
}

/// The `T` of `Option<T>`, `Box<T>` or `Scalar<T>`.
fn argument(ty: &syn::Type) -> Option<&syn::Type> {
    let syn::Type::Path(path) = ty else { return None };
    let PathArguments::AngleBracketed(list) = &path.path.segments[0].arguments else { return None };
    let GenericArgument::Type(inner) = &list.args[0] else { return None };
    Some(inner)
}

fn convert(ty: &syn::Type) -> Type {
    let pointer = |to, mutable, array| Type::Pointer { to: Box::new(convert(to)), mutable, array };
    match ty {
        syn::Type::Ptr(raw) => pointer(&raw.elem, raw.mutability.is_some(), true),
        syn::Type::Reference(borrow) => pointer(&borrow.elem, borrow.mutability.is_some(), false),
        syn::Type::Path(path) => match (path.path.segments[0].ident.to_string(), argument(ty)) {
            (name, None) => Type::Named(name),
            (name, Some(inner)) if name == "Box" || name == "Scalar" => pointer(inner, true, false),
            (name, Some(inner)) if name == "Option" => convert(inner),
            (name, _) => panic!("{name} has no C type"),
        },
        _ => panic!("a type has no C equivalent"),
    }
}
