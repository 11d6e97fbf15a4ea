//! The signals that would end a run with its temporary files left behind.

use std::sync::Once;

/// Makes a write beyond `ulimit -f` fail like any other, where it would kill the process.
pub fn survive_size_limit() {
    #[cfg(unix)]
    ignore(libc::SIGXFSZ);
}

pub fn clean_up_on_interrupt() {
    static INSTALLED: Once = Once::new();
    INSTALLED.call_once(|| {
        keeping_ignored_signals(|| {
            // Without a handler an interrupt still spares the outputs, and only leaves a temporary file.
            let _ = ctrlc::set_handler(super::staging::exit_interrupted);
        });
    });
}

#[cfg(unix)]
fn ignore(signal: libc::c_int) {
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(signal, libc::SIG_IGN) };
}

/// A signal that the parent ignores, as under nohup or in a background job, must stay ignored.
#[cfg(unix)]
fn keeping_ignored_signals(install: impl FnOnce()) {
    let signals = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];
    // SAFETY: a null action only reads the current one, into plain data that may be all zeros.
    let ignored = signals.map(|signal| unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    });
    install();
    for (signal, _) in signals.into_iter().zip(ignored).filter(|(_, ignored)| *ignored) {
        ignore(signal);
    }
}

#[cfg(not(unix))]
fn keeping_ignored_signals(install: impl FnOnce()) {
    install();
}
