//! Straight-line programs for the closed forms.
