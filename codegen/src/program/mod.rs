//! Straight-line programs for the closed forms.

pub(crate) fn generate(_max_degree: usize) -> proc_macro2::TokenStream {
    proc_macro2::TokenStream::new()
}
