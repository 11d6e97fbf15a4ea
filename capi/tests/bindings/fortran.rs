//! Prints the Fortran module.

use crate::interface::{Interface, Item, Signature, Type};
use crate::{NOTICE, c, wrap};

const HEAD: &str = "\
! The interface of newtonbox.h, which documents every call. A handle is a type(c_ptr), and an
! argument that may be NULL is optional. A C array [a][b] is the Fortran array (b, a).
module newtonbox
  use, intrinsic :: iso_c_binding
  implicit none
";

const TAIL: &str = "
contains

  ! newtonbox_last_error() as a Fortran string.
  function newtonbox_message() result(message)
    character(:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)
    integer :: i
    call c_f_pointer(newtonbox_last_error(), letters, [huge(i)])
    message = ''
    i = 1
    do while (letters(i) /= c_null_char)
      message = message // letters(i)
      i = i + 1
    end do
  end function
end module
";

pub fn module(interface: &Interface) -> String {
    let (mut constants, mut callbacks, mut functions) =
        (String::new(), String::new(), String::new());
    for (docs, item) in &interface.items {
        match item {
            Item::Constant { name, value } => {
                constants += &format!("  integer(c_int), parameter :: {name} = {value}\n")
            }
            Item::Callback(f) => callbacks += &procedure(&c::type_name(&f.name), f, ""),
            Item::Function(f) => functions += &procedure(&f.name, f, &docs.concat()),
            Item::Section | Item::Handle(_) => {}
        }
    }
    format!(
        "! {NOTICE}\n!\n{HEAD}\n{constants}\n  abstract interface{callbacks}  end interface\n\n  \
         interface{functions}  end interface\n{TAIL}"
    )
}

fn procedure(name: &str, f: &Signature, docs: &str) -> String {
    let kind = if f.result.is_some() { "function" } else { "subroutine" };
    let names: Vec<_> = f.parameters.iter().map(|(name, _)| name.clone()).collect();
    let mut text = wrap(&format!("\n    {kind} {name}("), &names, " &\n        ");
    text += ") bind(c)\n      import\n";
    for (name, ty) in &f.parameters {
        let optional =
            if docs.contains(&format!("`{name}` may be NULL")) { ", optional" } else { "" };
        text += &match ty {
            Type::Pointer { to, mutable, array } if is_data(to) => {
                let (intent, rank) =
                    (if *mutable { "out" } else { "in" }, if *array { "(*)" } else { "" });
                format!("      {}, intent({intent}){optional} :: {name}{rank}\n", type_name(to))
            }
            _ => format!("      {}, value :: {name}\n", type_name(ty)),
        };
    }
    if let Some(result) = &f.result {
        text += &format!("      {} :: {name}\n", type_name(result));
    }
    text + &format!("    end {kind}\n")
}

/// Whether Fortran can look inside the type, as it cannot with a handle's target or `void`.
fn is_data(ty: &Type) -> bool {
    type_name(ty) != "type(c_funptr)"
}

fn type_name(ty: &Type) -> &'static str {
    let Type::Named(name) = ty else { return "type(c_ptr)" };
    match name.as_str() {
        "f64" => "real(c_double)",
        "i64" => "integer(c_int64_t)",
        "usize" => "integer(c_size_t)",
        "c_int" => "integer(c_int)",
        // Of the other types, only callbacks are passed by value.
        _ => "type(c_funptr)",
    }
}
