//! `newtonbox integrate`.

#[derive(clap::Args)]
pub struct Arguments {}

pub fn run(_: &Arguments) -> anyhow::Result<()> {
    Err(crate::UsageError("integrate needs a box".into()).into())
}
