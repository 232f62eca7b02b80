//! Reads a meter's clock, its imported energy and the start of its load profile.
//!
//! `DLMS_PASSWORD=00000001 cargo run -p dlms-tokio --example client -- tcp://127.0.0.1:4059 2`
//!
//! The last argument is the client's address. Secrets come from `DLMS_PASSWORD`, or from
//! `DLMS_ENCRYPTION_KEY` and `DLMS_AUTH_KEY`.

use std::env;
use std::process::ExitCode;

use dlms_tokio::{Client, FileCounters, ProfileQuery, Secret, Settings};

async fn read() -> Result<(), Box<dyn std::error::Error>> {
    let url = env::args().nth(1).ok_or("usage: client URL [CLIENT]")?;
    let mut settings = Settings::new(env::args().nth(2).map_or(Ok(16), |text| text.parse())?);
    if let Ok(password) = env::var("DLMS_PASSWORD") {
        settings = settings.with_password(Secret::new(password.as_bytes())?);
    }
    if let Ok(key) = env::var("DLMS_ENCRYPTION_KEY") {
        let authentication_key = env::var("DLMS_AUTH_KEY").map_err(|_| "set DLMS_AUTH_KEY too")?;
        settings = settings.with_keys(key.parse()?, authentication_key.parse()?);
        settings = settings.with_counters(FileCounters::for_user()?);
    }

    let mut meter = Client::connect(url, &settings).await?;
    println!("clock   {}", meter.clock().await?);
    println!("energy  {}", meter.register("1.0.1.8.0.255".parse()?).await?);
    let profile = meter.profile("1.0.99.1.0.255".parse()?, &ProfileQuery::entries(1, 4)).await?;
    for (row, time) in profile.table().times().iter().enumerate() {
        let cells = (0..profile.layout().columns.len()).filter_map(|n| profile.quantity(row, n));
        println!("{time}  {}", cells.map(|cell| cell.to_string()).collect::<Vec<_>>().join(", "));
    }
    let traffic = meter.close().await?;
    println!("{} bytes sent, {} received", traffic.sent, traffic.received);
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    read()
        .await
        .inspect_err(|error| eprintln!("{error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
