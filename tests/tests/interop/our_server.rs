//! The peers' clients on our server. The scripts assert what they read.

use dlms_core::apdu::{DataNotification, LongInvokeId};
use dlms_core::{Data, ToData};
use dlms_tokio::server::{Listener, Server, Settings};

use crate::meter::{ECHO, Echo, meter};
use crate::python::{Listening, python};

/// Runs a script with a port for each scheme. Returns the cases that passed, and how often it
/// called the echo.
async fn serve(script: &'static str, schemes: &[&str]) -> (Vec<String>, usize) {
    let settings = Settings::new()
        .with_address("1/4660".parse().unwrap())
        .with_max_pdu_size(256)
        .with_general_block_transfer(4);
    let (server, mut command) = (Server::new(meter(), settings), python());
    command.arg(script);
    for scheme in schemes {
        let listener = Listener::bind(format!("{scheme}://127.0.0.1:0")).await.unwrap();
        command.arg(listener.url().to_string().rsplit(':').next().unwrap());
        tokio::spawn(server.clone().serve(listener));
    }
    let output = tokio::task::spawn_blocking(move || command.output()).await.unwrap().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let passed: Vec<_> =
        String::from_utf8(output.stdout).unwrap().lines().map(Into::into).collect();
    for link in ["wrapper", "hdlc"] {
        for security in ["none", "lls", "gmac"] {
            assert!(passed.contains(&format!("{link}, {security}: basics")));
        }
    }
    (passed, server.with_host(|meter, _| meter.objects().get::<Echo>(ECHO).unwrap().calls))
}

fn count(passed: &[String], task: &str) -> usize {
    passed.iter().filter(|name| name.ends_with(task)).count()
}

#[tokio::test]
async fn the_gurux_client_reads_writes_and_calls() {
    let (passed, calls) = serve("gurux_client.py", &["tcp", "hdlc+tcp"]).await;
    assert_eq!(calls, count(&passed, "basics") + count(&passed, "long_call"));
}

#[tokio::test]
async fn the_pydlms_client_reads_writes_and_calls() {
    let (passed, calls) = serve("pydlms_client.py", &["tcp", "hdlc+tcp", "udp"]).await;
    let expected = count(&passed, "basics") + 2 * count(&passed, "lists");
    assert_eq!(calls, expected + count(&passed, "long_values"));
}

#[tokio::test]
async fn both_peers_decipher_a_push() {
    let server = Server::new(meter(), Settings::new());
    let body = (7314u32, &[0x5Au8; 200][..]).to_axdr().unwrap();
    let body = Data::parse(&body).unwrap();
    for hdlc in [false, true] {
        let peers = Listening::script("pushes.py", hdlc);
        let push = DataNotification { invoke_id: LongInvokeId(1), time: None, body };
        server.push(peers.url(hdlc), 1, push).await.unwrap();
        assert!(peers.succeeds(), "hdlc: {hdlc}");
    }
}
