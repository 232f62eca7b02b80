//! `dlms collect`, also when it is killed or its disk is full.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use edp_headend::{Closure, Contract, Key, Log, Meter, Model, Profile, Settings};
use edp_profile::{Firmware, sample};
use edp_simulator::Simulator;
use rusqlite::Connection;
use tokio::runtime::Runtime;

use crate::run::{AUTH_KEY, ENCRYPTION_KEY, Run, command, dlms};

/// Secured meters whose time stands still, with their fleet file. They are named 001, 002 and so on.
struct Site {
    meters: Vec<Simulator>,
    runtime: Runtime,
    folder: tempfile::TempDir,
}

/// A process that does not outlive its test.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // On Unix this is SIGKILL.
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

impl Site {
    fn new(count: usize, days: u32) -> Self {
        let settings =
            edp_simulator::Settings::new(Profile::new(Model::Btn3p, Firmware::Secured).unwrap())
                .with_listener("tcp://127.0.0.1:0".parse().unwrap())
                // 2026-06-29T11:05:00Z
                .with_now(std::time::UNIX_EPOCH + Duration::from_secs(1_782_731_100))
                .with_days(days)
                .with_speed(0.0);
        let runtime = Runtime::new().unwrap();
        let meters = runtime.block_on(Simulator::start_fleet(settings, count)).unwrap();
        let rows = (1..).zip(&meters).map(|(n, meter)| {
            format!("{n:03},{},secure,,{ENCRYPTION_KEY},{AUTH_KEY}\n", meter.urls()[0])
        });
        let file = "id,url,client,password,encryption_key,auth_key\n".to_owned()
            + &rows.collect::<String>();
        let site = Self { meters, runtime, folder: tempfile::tempdir().unwrap() };
        std::fs::write(site.path("fleet.csv"), file).unwrap();
        site
    }

    fn path(&self, name: &str) -> String {
        self.folder.path().join(name).to_str().unwrap().into()
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command =
            command(&["collect", &self.path("fleet.csv"), "--db", &self.path("meters.db")]);
        command.args(args).env("XDG_STATE_HOME", self.path("state"));
        command
    }

    fn collect(&self, args: &[&str]) -> Run {
        Run::of(&mut self.command(args), b"").hides(ENCRYPTION_KEY).hides(AUTH_KEY)
    }

    fn query(&self, query: &str) -> Vec<String> {
        let connection = Connection::open(self.path("meters.db")).unwrap();
        let mut statement = connection.prepare(query).unwrap();
        let mut lines: Vec<_> =
            statement.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect();
        lines.sort();
        lines
    }

    fn manage<T>(&self, meter: &Simulator, work: impl AsyncFnOnce(&mut Meter) -> T) -> T {
        self.runtime.block_on(async {
            let keys = (Key::new(sample::ENCRYPTION_KEY), Key::new(sample::AUTHENTICATION_KEY));
            let options = Settings::secure(keys.0, keys.1);
            // The meter may not yet have noticed that a killed collector has hung up.
            for _ in 0..100 {
                if let Ok(mut meter) = Meter::connect(&meter.urls()[0], options.clone()).await {
                    let outcome = work(&mut meter).await;
                    meter.close().await.unwrap();
                    return outcome;
                }
                tokio::time::sleep(Duration::from_millis(50)).await;
            }
            panic!("the meter does not answer");
        })
    }

    /// Compares the profile, the closures and the standard log with each meter's own, read whole.
    fn assert_equal(&self) {
        assert_eq!(self.query("PRAGMA integrity_check"), ["ok"]);
        let mut own = Vec::new();
        for (n, meter) in (1..).zip(&self.meters) {
            self.manage(meter, async |meter| {
                let profile = meter.plain_load_profile(..).await.unwrap();
                for row in profile.rows() {
                    let (time, status) = (row.time, row.status.bits());
                    let values = profile.channels().iter().zip(row.values);
                    own.extend(
                        values.map(|(it, value)| {
                            format!("{n:03} {time} {} {value} {status}", it.obis)
                        }),
                    );
                }
                for period in Closure::ALL {
                    for closure in meter.closures(period, Contract::ALL[0], ..).await.unwrap() {
                        let (time, total) = (closure.time.unwrap(), &closure.readings[0].value);
                        own.push(format!("{n:03} {time} {period} {total}"));
                    }
                }
                let events = meter.events(Log::Standard, ..).await.unwrap();
                own.extend(
                    events.iter().map(|it| format!("{n:03} {} {}", it.time.unwrap(), it.name)),
                );
            });
        }
        own.sort();
        let stored = self.query(
            "SELECT concat_ws(' ', meter, time, obis, value, status) FROM load_profile
             UNION ALL SELECT concat_ws(' ', meter, time, period, value, unit) FROM closures
                WHERE contract = 1 AND obis = '1.0.1.8.0.255'
             UNION ALL SELECT concat_ws(' ', meter, time, name) FROM events WHERE log = 'standard'",
        );
        let difference = stored.iter().zip(&own).find(|(stored, own)| stored != own);
        assert_eq!((stored.len(), difference), (own.len(), None));
    }
}

#[test]
fn a_round_ends_with_a_summary_and_fails_if_a_meter_does() {
    let site = Site::new(2, 1);
    (site.collect(&[]).exits(0))
        .prints("round 1: 2 of 2 meters collected in ")
        .prints("new: 192 profile rows, 4 closures");
    site.assert_equal();
    site.meters[0].advance(Duration::from_secs(3600)).unwrap();
    site.meters[1].power_off().unwrap();
    let quick = ["--retries=0", "--timeout=5s", "--tasks=load-profile"];
    site.collect(&quick)
        .exits(1)
        .prints("1 of 2 meters")
        .prints("1 failed; new: 4 profile rows")
        .says("002 (load-profile): ");
    let json = site.collect(&[&quick[..], &["--format=json"]].concat()).exits(1).json();
    assert_eq!(
        (&json[0]["succeeded"], &json[0]["failures"][0]["meter"]),
        (&1.into(), &"002".into())
    );
    site.meters[1].power_on().unwrap();
    site.collect(&["--format=csv", "--sync-clock", "--tasks=events"])
        .exits(0)
        .prints("events,clocks_set\n1,")
        .prints(",2\n");
}

#[test]
fn counters_are_kept_by_default_with_those_of_the_other_subcommands() {
    let site = Site::new(1, 0);
    let mark = || {
        let files = std::fs::read_dir(site.path("state/dlms/counters")).unwrap();
        let files = files.map(|it| it.unwrap().path());
        let counters: Vec<_> =
            files.filter(|it| it.is_file() && !it.ends_with("system-title")).collect();
        let [counter] = &counters[..] else { panic!("{counters:?}") };
        let line = std::fs::read_to_string(counter).unwrap();
        u64::from_str_radix(line.split(' ').nth(3).unwrap(), 16).unwrap()
    };
    site.collect(&[]).exits(0);
    let first = mark();
    let mut clock = command(&["clock", &site.meters[0].urls()[0].to_string(), "--client=secure"]);
    clock.args(["--encryption-key", ENCRYPTION_KEY, "--auth-key", AUTH_KEY]);
    Run::of(clock.env("XDG_STATE_HOME", site.path("state")), b"").exits(0);
    let second = mark();
    site.collect(&[]).exits(0);
    assert!(0 < first && first < second && second < mark());

    let mut homeless = site.command(&[]);
    homeless.env_remove("XDG_STATE_HOME").env_remove("HOME").env_remove("LOCALAPPDATA");
    Run::of(&mut homeless, b"").exits(1).says("give --counter-dir");
}

#[test]
fn counters_can_be_kept_under_a_fixed_title() {
    let site = Site::new(1, 1);
    let title = "--system-title=4D4D4D0000BC614E";
    site.collect(&[title, "--counter-dir", &site.path("counters")]).exits(0);
    assert_eq!(std::fs::read_dir(site.path("counters")).unwrap().count(), 1);
}

#[test]
fn wrong_input_is_named_before_anything_is_made() {
    let site = Site::new(1, 0);
    for (args, words) in [
        (&["--tasks=sync-clock"][..], "only with --sync-clock"),
        (&["--tasks=bills"], "load-profile, daily"),
        (&["--priority=events=10"], "from 0 to 9"),
        (&["--tasks=daily", "--priority=events=1"], "leaves events out"),
        (&["--agentx=udp:localhost:705"], "tcp:HOST:PORT"),
        (&["--agentx=socket", "--identity=temperature=20"], "no part of the equipment's identity"),
        (&["--agentx=socket", "--service=S02=daily"], "B05, B08"),
    ] {
        site.collect(args).exits(2).says(words);
    }
    let file = format!("id;url;auth_key\n1;tcp://a;{AUTH_KEY}\n\n2;{AUTH_KEY}\n");
    std::fs::write(site.path("fleet.csv"), file).unwrap();
    site.collect(&[])
        .exits(1)
        .says("fleet.csv: line 2: one of encryption_key")
        .says("fleet.csv: line 4: url");
    assert_eq!(std::fs::read_dir(site.folder.path()).unwrap().count(), 1);
}

#[test]
fn the_module_is_printed_for_any_enterprise() {
    dlms(&["collect", "--print-mib", "--enterprise=99"])
        .exits(0)
        .prints("::= { enterprises 99 1 }");
}

/// Each kill comes a random while after a random number of tasks, so that on any machine it falls
/// within the work. Meanwhile the meters go on, and their clocks are set back.
#[test]
fn after_kills_at_random_moments_the_database_equals_the_meters() {
    let site = Site::new(4, 6);
    let mut seed = std::time::UNIX_EPOCH.elapsed().unwrap().subsec_nanos();
    println!("seed {seed}");
    let mut below = |limit: u32| {
        seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        (seed >> 8) % limit
    };
    for kill in 0..30 {
        let mut command = site.command(&["-vv", "--every=1ms", "--backoff=10ms"]);
        let mut collector = Running(command.stdout(Stdio::null()).spawn().unwrap());
        let mut log =
            BufReader::new(collector.0.stderr.take().unwrap()).lines().map(Result::unwrap);
        for _ in 0..below(4) {
            let is_step = |line: &String| line.contains("done") || line.contains("meters=4");
            assert!(log.any(|line| is_step(&line)), "the collector has ended by itself");
        }
        std::thread::sleep(Duration::from_micros(below(40_000).into()));
        drop(collector);
        for meter in &site.meters {
            meter.advance(Duration::from_secs(below(8 * 3600).into())).unwrap();
        }
        let back = -i64::from(below(4 * 3600));
        site.manage(&site.meters[kill % 4], async |meter| {
            let time = meter.clock().await.unwrap().time.checked_add_seconds(back).unwrap();
            meter.set_clock(time).await.unwrap();
        });
    }
    assert!(!site.query("SELECT time FROM load_profile LIMIT 1").is_empty());
    site.collect(&[]).exits(0);
    site.assert_equal();
}

/// A limit on the size of files makes writes fail partway, as a full disk does.
/// `tests/concentrator/full-disk.sh` fills a real file system.
#[cfg(unix)]
#[test]
fn after_writes_that_fail_the_database_equals_the_meters() {
    let site = Site::new(4, 6);
    let collect = site.command(&["--backoff=10ms"]);
    let failures = (0..30).position(|step| {
        let script = format!("trap '' XFSZ; ulimit -f {}; exec \"$@\"", 8 + step * step * 20);
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, "sh"]).arg(collect.get_program()).args(collect.get_args());
        shell.env("XDG_STATE_HOME", site.path("state")).env_remove("DLMS_COUNTER_DIR");
        let run =
            Run::of(shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()), b"");
        run.status == Some(0) || run.exits(1).says("meters.db: ").status.is_none()
    });
    assert!(failures > Some(3), "{failures:?}");
    site.assert_equal();
}

#[cfg(unix)]
#[test]
fn rounds_go_on_until_it_is_told_to_stop() {
    use rustix::process::{Pid, Signal, kill_process};
    let site = Site::new(1, 1);
    let mut command = site.command(&["--every=50ms", "--tasks=load-profile"]);
    let mut collector = Running(command.spawn().unwrap());
    let mut summaries =
        BufReader::new(collector.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(summaries.any(|line| line.contains("new: 96 profile rows")));
    site.collect(&[]).exits(1).says("another collector is using it");
    site.meters[0].advance(Duration::from_secs(900)).unwrap();
    assert!(summaries.any(|line| line.contains("new: 1 profile rows")));
    kill_process(Pid::from_child(&collector.0), Signal::TERM).unwrap();
    summaries.for_each(drop);
    assert_eq!(collector.0.wait().unwrap().code(), Some(0));
}
