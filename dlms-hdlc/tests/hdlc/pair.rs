//! A client and a meter joined by a line, in simulated time.

use std::collections::VecDeque;

use dlms_core::Instant;
use dlms_hdlc::client::{self, Client};
use dlms_hdlc::server::{self, Server};
use dlms_hdlc::{Deframer, Frame};

/// What the line does to one frame. It never changes their order.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    None,
    Drop,
    Repeat,
    Flip(usize),
    Cut(usize),
    /// Delivers the two halves this many milliseconds apart.
    Split(u64),
    Delay(u64),
}

/// What the meter's application does with a request.
#[derive(Clone, Debug, Default)]
pub(crate) struct Answer {
    pub(crate) after: u64,
    pub(crate) messages: Vec<Vec<u8>>,
}

#[derive(Debug)]
struct End {
    arriving: VecDeque<(Instant, Vec<u8>)>,
    deframer: Deframer<Vec<u8>>,
    inbox: Vec<u8>,
    outbox: Vec<u8>,
}

impl End {
    fn new() -> Self {
        let deframer = Deframer::new(vec![0; 1 << 15]);
        Self { arriving: VecDeque::new(), deframer, inbox: vec![0; 4096], outbox: Vec::new() }
    }

    fn queue(&mut self, at: Instant, bytes: &[u8]) {
        let at = self.arriving.back().map_or(at, |last| at.max(last.0));
        self.arriving.push_back((at, bytes.to_vec()));
    }

    fn read(&mut self, now: Instant) {
        if self.arriving.front().is_some_and(|(at, _)| *at <= now) {
            let (_, bytes) = self.arriving.pop_front().unwrap();
            assert_eq!(self.deframer.receive(now, &bytes), bytes.len());
        }
        self.deframer.handle_timeout(now);
    }

    fn deadlines(&self) -> [Option<Instant>; 2] {
        [self.arriving.front().map(|(at, _)| *at), self.deframer.deadline()]
    }
}

#[derive(Debug)]
pub(crate) struct Pair {
    pub(crate) now: Instant,
    pub(crate) client: Client,
    pub(crate) server: Server,
    pub(crate) faults: VecDeque<Fault>,
    pub(crate) answers: VecDeque<Answer>,
    /// Whether each end hears its own frames.
    pub(crate) echo: bool,
    /// Every frame sent, and whether the client sent it.
    pub(crate) sent: Vec<(bool, Vec<u8>)>,
    pub(crate) requests: Vec<Vec<u8>>,
    pub(crate) server_events: Vec<server::Event>,
    near: End,
    far: End,
    queued: VecDeque<Vec<u8>>,
    ready_at: Option<Instant>,
}

impl Pair {
    pub(crate) fn new(client: client::Config, server: server::Config) -> Self {
        Self {
            now: Instant::ZERO,
            client: Client::new(client),
            server: Server::new(server),
            faults: VecDeque::new(),
            answers: VecDeque::new(),
            echo: false,
            sent: Vec::new(),
            requests: Vec::new(),
            server_events: Vec::new(),
            near: End::new(),
            far: End::new(),
            queued: VecDeque::new(),
            ready_at: None,
        }
    }

    pub(crate) fn connect(&mut self) -> Result<(), client::Error> {
        self.client.connect();
        self.wait(|event| matches!(event, client::Event::Connected(_))).map(drop)
    }

    pub(crate) fn disconnect(&mut self) -> Result<(), client::Error> {
        self.client.disconnect();
        self.wait(|event| *event == client::Event::Disconnected).map(drop)
    }

    /// Sends `request`, and collects the messages with which the meter is told to answer.
    pub(crate) fn exchange(
        &mut self,
        request: &[u8],
        answer: Answer,
    ) -> Result<Vec<Vec<u8>>, client::Error> {
        let count = answer.messages.len();
        self.answers.push_back(answer);
        self.near.outbox = request.to_vec();
        if count == 0 {
            self.client.send(request.len())
        } else {
            self.client.request(request.len())
        }
        .unwrap();
        self.wait(|event| *event == client::Event::Sent)?;
        let mut messages = Vec::new();
        while messages.len() < count {
            if !messages.is_empty() {
                self.client.expect_message().unwrap();
            }
            if let client::Event::Message { len } = self.wait(|_| true)? {
                messages.push(self.near.inbox[..len].to_vec());
            }
        }
        Ok(messages)
    }

    /// Has a frame that was sent before arrive again, after all that is under way.
    pub(crate) fn replay(&mut self, index: usize) {
        let (from_client, bytes) = &self.sent[index];
        if *from_client { &mut self.far } else { &mut self.near }.queue(self.now, bytes);
    }

    /// The control fields sent so far, the client's marked `>` and the meter's `<`.
    pub(crate) fn trace(&self) -> Vec<String> {
        let line = |(from_client, bytes): &(bool, Vec<u8>)| {
            let mark = if *from_client { '>' } else { '<' };
            format!("{mark} {}", Frame::parse(bytes).unwrap().control())
        };
        self.sent.iter().map(line).collect()
    }

    /// Runs until the client's next event, which must be a failure or satisfy `expected`.
    fn wait(
        &mut self,
        expected: fn(&client::Event) -> bool,
    ) -> Result<client::Event, client::Error> {
        match self.run_for(3_600_000).expect("the client hangs") {
            client::Event::Failed(error) => Err(error),
            event => {
                assert!(expected(&event), "unexpected {event:?} after {:#?}", self.trace());
                Ok(event)
            }
        }
    }

    pub(crate) fn run_for(&mut self, millis: u64) -> Option<client::Event> {
        let end = self.after(millis);
        for _ in 0..100_000 {
            self.run_meter();
            if let Some(event) = self.run_client() {
                return Some(event);
            }
            let timers = [self.client.deadline(), self.server.deadline(), self.ready_at];
            let all = timers.into_iter().chain(self.near.deadlines()).chain(self.far.deadlines());
            let Some(next) = all.flatten().min().filter(|next| *next <= end) else {
                self.now = end;
                return None;
            };
            self.now = self.now.max(next);
        }
        panic!("the stations never come to rest");
    }

    fn run_client(&mut self) -> Option<client::Event> {
        loop {
            if let Some(event) = self.client.poll_event() {
                return Some(event);
            }
            self.near.read(self.now);
            match self.near.deframer.poll() {
                Some(Ok(found)) => {
                    self.client.receive(self.now, &found.frame(), &mut self.near.inbox[..])
                }
                Some(Err(damage)) => self.client.receive_damage(&damage),
                None => break,
            }
        }
        self.client.handle_timeout(self.now);
        while let Some(frame) = self.client.poll_transmit(self.now, &self.near.outbox) {
            self.carry(true, frame.bytes().collect());
        }
        self.client.poll_event()
    }

    fn run_meter(&mut self) {
        self.far.read(self.now);
        self.server.handle_timeout(self.now);
        loop {
            while let Some(event) = self.server.poll_event() {
                self.server_events.push(event);
                self.serve(event);
            }
            if self.ready_at.take_if(|at| *at <= self.now).is_some() {
                self.server.set_busy(false);
            }
            if self.ready_at.is_none() && !self.server.is_sending() {
                match self.queued.pop_front() {
                    Some(message) => {
                        self.server.send(message.len()).unwrap();
                        self.far.outbox = message;
                    }
                    None => self.server.acknowledge(),
                }
            }
            while let Some(frame) = self.server.poll_transmit(&self.far.outbox) {
                self.carry(false, frame.bytes().collect());
            }
            match self.far.deframer.poll() {
                Some(Ok(found)) => {
                    self.server.receive(self.now, &found.frame(), &mut self.far.inbox[..])
                }
                Some(Err(_)) => {}
                None => break,
            }
        }
    }

    fn serve(&mut self, event: server::Event) {
        match event {
            server::Event::Message { len } => {
                self.requests.push(self.far.inbox[..len].to_vec());
                let answer = self.answers.pop_front().unwrap_or_default();
                self.queued.extend(answer.messages);
                self.ready_at = Some(self.after(answer.after));
                self.server.set_busy(true);
            }
            server::Event::Closed(_) => self.queued.clear(),
            _ => {}
        }
    }

    fn after(&self, millis: u64) -> Instant {
        Instant::from_millis(self.now.as_millis() + millis)
    }

    fn carry(&mut self, from_client: bool, mut bytes: Vec<u8>) {
        self.sent.push((from_client, bytes.clone()));
        let fault = self.faults.pop_front().unwrap_or(Fault::None);
        let (now, soon, len) = (self.now, self.after(10), bytes.len());
        let later = |millis| Instant::from_millis(soon.as_millis() + millis);
        let (own, other) = if from_client {
            (&mut self.near, &mut self.far)
        } else {
            (&mut self.far, &mut self.near)
        };
        if self.echo {
            own.queue(now, &bytes);
        }
        match fault {
            Fault::None => other.queue(soon, &bytes),
            Fault::Drop => {}
            Fault::Repeat => [soon, later(1)].into_iter().for_each(|at| other.queue(at, &bytes)),
            Fault::Flip(bit) => {
                bytes[bit / 8 % len] ^= 1 << (bit % 8);
                other.queue(soon, &bytes);
            }
            Fault::Cut(at) => other.queue(soon, &bytes[..at % len]),
            Fault::Split(gap) => {
                other.queue(soon, &bytes[..len / 2]);
                other.queue(later(gap), &bytes[len / 2..]);
            }
            Fault::Delay(millis) => other.queue(later(millis), &bytes),
        }
    }
}
