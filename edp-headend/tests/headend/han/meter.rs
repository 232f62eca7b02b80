//! A scripted HAN port, with the habits of meters in the field.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use edp_headend::dlms_core::Writer;
use edp_headend::edp_profile::han::{AccessProfile, Deframer, Frame, Pdu, Request};
use edp_headend::han::{Columns, Exception, Map, Reader, Register, Result, Settings, Version};
use edp_headend::{Model, Profile};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::{Instant, sleep_until};

/// What becomes of one answer.
#[derive(Clone, Copy)]
pub(super) enum Fate {
    Lost,
    Late(u64),
    BadCrc,
    CutShort,
    AfterNoise,
}

type Hook = Box<dyn FnMut(&mut State) + Send>;

pub(super) struct State {
    pub(super) map: Map,
    pub(super) address: u8,
    pub(super) access: AccessProfile,
    /// The first byte of the status control, and of the model code.
    pub(super) status: u8,
    pub(super) model_code: u8,
    pub(super) ids: Vec<u8>,
    /// Each entry has its number in every channel.
    pub(super) entries: VecDeque<u16>,
    pub(super) capacity: usize,
    pub(super) fates: VecDeque<Fate>,
    /// The function and the data of each request, and its time in milliseconds.
    pub(super) requests: Vec<(Vec<u8>, u128)>,
    /// Called after each answer is made.
    pub(super) hook: Option<Hook>,
}

impl State {
    pub(super) fn add_entry(&mut self) {
        self.entries.push_back(self.entries.back().map_or(1, |last| last + 1));
        if self.entries.len() > self.capacity {
            self.entries.pop_front();
        }
    }

    fn write_register(&self, register: Register, out: &mut Writer<'_>) {
        let size = self.map.size(register);
        let mut ids = self.ids.clone();
        ids.resize(size, 0xFF);
        match register.address() {
            0x03 => out.put(&[0, 1, self.model_code, 0, 0x07, 0xEA]),
            0x08 => out.put(self.access.as_bytes()),
            0x09 => out.put(&[self.status, 0]),
            0x80 => out.put(&ids),
            0x82 => out.put(&(self.entries.len() as u32).to_be_bytes()),
            0xD2 => out.put_u8(0),
            // Any other value is its address.
            address => out.put(&vec![0; size - 1]).put_u8(address as u8),
        };
    }

    fn serve(&mut self, request: Request<'_>, out: &mut Writer<'_>) -> Result<(), Exception> {
        self.map.admit(request, &self.access)?;
        match request {
            Request::Read(read) => read.registers().for_each(|it| self.write_register(it, out)),
            Request::Write { value, .. } => self.address = value as u8,
            // DEF-C44-509/N 5.5, read literally.
            Request::Entries { first, count, .. }
                if first as usize + usize::from(count) > self.capacity =>
            {
                return Err(Exception::NO_ENTRY);
            }
            _ => {
                let columns = Columns::parse(&self.map, &self.ids).unwrap();
                for entry in columns.select(request, self.entries.len() as u32)?.1 {
                    let number = self.entries[entry as usize - 1];
                    let (hour, minute) = ((number / 60) as u8, (number % 60) as u8);
                    out.put(&[0x07, 0xEA, 1, 5, 1, hour, minute, 0, 0, 0, 0, 0, 0]);
                    self.ids[2..]
                        .iter()
                        .for_each(|_| _ = out.put(&u32::from(number).to_be_bytes()));
                }
            }
        }
        Ok(())
    }

    /// The answer, and after how many milliseconds it is sent.
    fn answer(&mut self, frame: Frame<'_>) -> (Vec<u8>, u64) {
        let (Pdu::Request(request), true) = (frame.pdu(), frame.address() == self.address) else {
            return (Vec::new(), 0);
        };
        let (address, mut buffer) = (self.address, [0; 256]);
        let mut bytes =
            Frame::respond(address, request, &mut buffer, |out| self.serve(request, out)).to_vec();
        if let Some(mut hook) = self.hook.take() {
            hook(self);
            self.hook = Some(hook);
        }
        match self.fates.pop_front() {
            Some(Fate::Late(millis)) => return (bytes, millis),
            Some(Fate::Lost) => bytes.clear(),
            Some(Fate::BadCrc) => *bytes.last_mut().unwrap() ^= 0x40,
            Some(Fate::CutShort) => bytes.truncate(4),
            Some(Fate::AfterNoise) => _ = bytes.splice(..0, [0, 0xFF, 1, 4, 0x20]),
            None => {}
        }
        (bytes, 0)
    }
}

#[derive(Clone)]
pub(super) struct Port(Arc<Mutex<State>>);

impl Port {
    /// A meter with every register open. The codes are those of R125 and REG_08.
    pub(super) fn new(model: Model, version: Version) -> Self {
        Self(Arc::new(Mutex::new(State {
            map: Map::new(Profile::base(model), version).unwrap(),
            address: 1,
            access: Register::all().collect(),
            status: u8::from(model.is_bte()) << 7 | version.code() << 4,
            model_code: model.code() << 4 | 1,
            ids: vec![1, 2, 9, 19],
            entries: VecDeque::new(),
            capacity: 40,
            fates: VecDeque::new(),
            requests: Vec::new(),
            hook: None,
        })))
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap()
    }

    /// The requests since this was last asked.
    pub(super) fn requests(&self) -> Vec<Vec<u8>> {
        self.state().requests.drain(..).map(|it| it.0).collect()
    }

    /// Answers on `stream` those requests that come while `hears` holds.
    pub(super) fn serve(
        &self,
        stream: impl AsyncRead + AsyncWrite + Send + 'static,
        hears: impl Fn() -> bool + Send + 'static,
    ) {
        let (mut reading, mut writing) = tokio::io::split(stream);
        let (sender, mut answers) = tokio::sync::mpsc::unbounded_channel::<(Instant, Vec<u8>)>();
        tokio::spawn(async move {
            while let Some((time, bytes)) = answers.recv().await {
                sleep_until(time).await;
                _ = writing.write_all(&bytes).await;
            }
        });
        let (port, start) = (self.clone(), Instant::now());
        tokio::spawn(async move {
            let mut deframer = Deframer::requests();
            while let Ok(byte) = reading.read_u8().await {
                assert_eq!(deframer.push(&[byte]), 1);
                while let Some(found) = deframer.poll() {
                    let (found, mut state) = (found.unwrap(), port.state());
                    let pdu = found.bytes()[1..found.bytes().len() - 2].to_vec();
                    state.requests.push((pdu, start.elapsed().as_millis()));
                    if hears() {
                        let (bytes, delay) = state.answer(found.frame());
                        _ = sender.send((Instant::now() + Duration::from_millis(delay), bytes));
                    }
                }
            }
        });
    }

    pub(super) async fn try_connect(&self, options: Settings) -> Result<Reader> {
        let (near, far) = tokio::io::duplex(1024);
        self.serve(far, || true);
        Reader::over(near, options).await
    }

    pub(super) async fn connect(&self) -> Reader {
        let reader = self.try_connect(Settings::new()).await.unwrap();
        self.requests();
        reader
    }
}
