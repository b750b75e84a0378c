//! Signals end the command, and leave no unfinished file. One that was ignored, as under `nohup`, stays ignored.

const INTERRUPT: i32 = 2;

/// From now on, Ctrl-C, SIGTERM and SIGHUP end the process with this status.
pub(super) fn stop_with(status: u8) {
    let stop = move || {
        let _no_new_files = crate::files::abandon_unfinished();
        std::process::exit(status.into());
    };
    if is_ignored(INTERRUPT) != Some(true) {
        // This fails only if an earlier call set the same handler.
        ctrlc::set_handler(stop).ok();
    }
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGTERM};
        // Where the system does not say, SIGHUP keeps the action that it has.
        let heeded = [(SIGTERM, is_ignored(SIGTERM) != Some(true)), (SIGHUP, is_ignored(SIGHUP) == Some(false))];
        let heeded = heeded.into_iter().filter_map(|(signal, is_heeded)| is_heeded.then_some(signal));
        if let Ok(mut signals) = signal_hook::iterator::Signals::new(heeded) {
            std::thread::spawn(move || signals.forever().for_each(|_| stop()));
        }
    }
}

/// `None` on a system with no `/proc`.
fn is_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
    Some(u128::from_str_radix(mask.trim(), 16).ok()? >> (signal - 1) & 1 == 1)
}
