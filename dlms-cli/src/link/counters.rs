//! The options for invocation counters.

use std::ffi::OsString;

use dlms_tokio::FileCounters;

use crate::error::{Context, Result};

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Credentials")]
pub(crate) struct CounterArgs {
    /// How far the meter may move our invocation counter [default: 1048576]
    #[arg(long = "max-counter-jump", value_name = "N")]
    pub(crate) max_jump: Option<u32>,

    /// Where invocation counters are kept [default: dlms/counters in the user's state directory]
    // Not clap's parser of paths, which refuses an empty variable.
    #[arg(long, value_name = "DIR", env = "DLMS_COUNTER_DIR")]
    counter_dir: Option<OsString>,
}

impl CounterArgs {
    pub(crate) fn store(&self) -> Result<FileCounters> {
        match self.counter_dir.as_ref().filter(|it| !it.is_empty()) {
            Some(directory) => Ok(FileCounters::new(directory)),
            None => FileCounters::for_user().context("give --counter-dir for the counters"),
        }
    }
}
