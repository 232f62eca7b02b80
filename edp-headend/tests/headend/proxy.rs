//! Proxies between the head-end and a meter: one cuts the link, and one changes what is said.

use std::io;
use std::sync::{Arc, Mutex};

use edp_headend::dlms_core::Value;
use edp_headend::dlms_core::apdu::DataAccessResult;
use edp_headend::{Meter, Obis, Settings};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinSet;

/// Serves each connection with one of its own to the meter. It stops when it is dropped.
fn listen<F: Future<Output = io::Result<()>> + Send + 'static>(
    meter: &str,
    mut serve: impl FnMut(TcpStream, TcpStream) -> F + Send + 'static,
) -> (String, JoinSet<()>) {
    let (scheme, address) = meter.split_once("://").unwrap();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let url = format!("{scheme}://{}", listener.local_addr().unwrap());
    let (listener, address) = (TcpListener::from_std(listener).unwrap(), address.to_owned());
    let mut task = JoinSet::new();
    task.spawn(async move {
        let mut connections = JoinSet::new();
        loop {
            let (client, _) = listener.accept().await.unwrap();
            let meter = TcpStream::connect(&address).await.unwrap();
            client.set_nodelay(true).and(meter.set_nodelay(true)).unwrap();
            connections.spawn(serve(client, meter));
        }
    });
    (url, task)
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Way {
    ToMeter,
    FromMeter,
}

/// Passes any link on, and hangs up on both sides in the middle of a message.
pub(crate) struct Cutter {
    pub(crate) url: String,
    cuts: Arc<Mutex<Vec<(Way, usize)>>>,
    _task: JoinSet<()>,
}

impl Cutter {
    pub(crate) fn new(meter: &str) -> Self {
        let cuts = Arc::<Mutex<Vec<(Way, usize)>>>::default();
        let shared = cuts.clone();
        let (url, _task) = listen(meter, move |mut client, mut meter| {
            let cuts = shared.clone();
            async move {
                let (mut up, mut down) = ([0; 512], [0; 512]);
                loop {
                    let (way, bytes, to) = tokio::select! {
                        len = client.read(&mut up) => (Way::ToMeter, &up[..len?], &mut meter),
                        len = meter.read(&mut down) => (Way::FromMeter, &down[..len?], &mut client),
                    };
                    let passed = pass(&mut cuts.lock().unwrap(), way, bytes.len());
                    to.write_all(&bytes[..passed]).await?;
                    if passed < bytes.len() || bytes.is_empty() {
                        return Ok(());
                    }
                }
            }
        });
        Self { url, cuts, _task }
    }

    /// Cuts once this many bytes have gone that way, counted from now or from the cut before.
    pub(crate) fn cut(&self, way: Way, after: impl IntoIterator<Item = usize>) {
        self.cuts.lock().unwrap().extend(after.into_iter().map(|bytes| (way, bytes)));
    }

    pub(crate) fn cuts_left(&self) -> usize {
        self.cuts.lock().unwrap().len()
    }
}

/// How many of `len` bytes go through.
fn pass(cuts: &mut Vec<(Way, usize)>, way: Way, len: usize) -> usize {
    match cuts.first_mut().filter(|cut| cut.0 == way) {
        Some((_, left)) if *left < len => cuts.remove(0).1,
        Some((_, left)) => {
            *left -= len;
            len
        }
        None => len,
    }
}

/// An attribute that is read, with the meter's whole answer.
pub(crate) struct Read {
    pub(crate) obis: Obis,
    pub(crate) index: u8,
    pub(crate) answer: Result<Vec<u8>, DataAccessResult>,
}

impl Read {
    pub(crate) fn is(&self, object: edp_headend::Object, index: u8) -> bool {
        (self.obis, self.index) == (object.obis(), index)
    }

    pub(crate) fn bytes(&mut self) -> &mut Vec<u8> {
        self.answer.as_mut().unwrap()
    }

    pub(crate) fn value(&mut self) -> Value {
        Value::parse(self.bytes()).unwrap()
    }

    pub(crate) fn put(&mut self, value: impl edp_headend::dlms_core::ToData) {
        let bytes = edp_headend::dlms_core::Writer::collect(|writer| value.to_data(writer));
        self.answer = Ok(bytes.unwrap());
    }
}

type Edit = dyn FnMut(&mut Read) + Send;

#[derive(Default)]
struct Rules {
    edit: Option<Box<Edit>>,
    /// Whether writes and calls are confirmed, and not passed on.
    swallows: bool,
    /// How many writes and calls have come.
    changes: usize,
}

/// Passes an unciphered wrapper link on, and edits the answers to reads.
pub(crate) struct Editor {
    url: String,
    rules: Arc<Mutex<Rules>>,
    _task: JoinSet<()>,
}

const GET: u8 = 0xC0;
const SET: u8 = 0xC1;
const ACTION: u8 = 0xC3;
const GET_RESPONSE: u8 = 0xC4;
const BLOCK: usize = 127;

async fn receive(stream: &mut TcpStream) -> io::Result<([u8; 6], Vec<u8>)> {
    let mut header = [0; 6];
    stream.read_exact(&mut header).await?;
    let mut apdu = vec![0; stream.read_u16().await?.into()];
    stream.read_exact(&mut apdu).await.map(|_| (header, apdu))
}

async fn send(stream: &mut TcpStream, header: [u8; 6], apdu: &[u8]) -> io::Result<()> {
    stream.write_all(&[&header[..], &(apdu.len() as u16).to_be_bytes(), apdu].concat()).await
}

/// Makes a request of the meter, and joins the blocks of its answer.
async fn read(meter: &mut TcpStream, header: [u8; 6], request: &[u8]) -> io::Result<Read> {
    let mut value = Vec::new();
    send(meter, header, request).await?;
    let answer = loop {
        match receive(meter).await?.1[..] {
            [GET_RESPONSE, 1, _, 0, ref data @ ..] => break Ok(data.to_vec()),
            [GET_RESPONSE, 1, _, 1, code] => break Err(DataAccessResult(code)),
            [GET_RESPONSE, 2, id, last, a, b, c, d, 0, length, ref rest @ ..] => {
                value.extend_from_slice(&rest[usize::from(length.saturating_sub(0x80))..]);
                if last != 0 {
                    break Ok(value);
                }
                send(meter, header, &[GET, 2, id, a, b, c, d]).await?;
            }
            ref other => panic!("the meter answered {other:02X?}"),
        }
    };
    Ok(Read {
        obis: Obis::from_bytes(request[5..11].try_into().unwrap()),
        index: request[11],
        answer,
    })
}

/// The responses that carry an answer, the last first.
fn responses(id: u8, answer: Result<Vec<u8>, DataAccessResult>) -> Vec<Vec<u8>> {
    match answer {
        Err(refusal) => vec![vec![GET_RESPONSE, 1, id, 1, refusal.0]],
        Ok(data) if data.len() <= BLOCK => vec![[&[GET_RESPONSE, 1, id, 0], &data[..]].concat()],
        Ok(data) => {
            let count = data.len().div_ceil(BLOCK);
            let block = |(n, bytes): (usize, &[u8])| {
                let head = [GET_RESPONSE, 2, id, (n + 1 == count).into()];
                [&head[..], &(n as u32 + 1).to_be_bytes(), &[0, bytes.len() as u8], bytes].concat()
            };
            data.chunks(BLOCK).enumerate().rev().map(block).collect()
        }
    }
}

async fn edit(
    mut client: TcpStream,
    mut meter: TcpStream,
    rules: Arc<Mutex<Rules>>,
) -> io::Result<()> {
    let mut blocks = Vec::new();
    loop {
        let (header, request) = receive(&mut client).await?;
        let swallows = {
            let mut rules = rules.lock().unwrap();
            rules.changes += usize::from(matches!(request[0], SET | ACTION));
            rules.swallows
        };
        let response = match request[..] {
            [GET, 1, id, ..] => {
                let mut read = read(&mut meter, header, &request).await?;
                rules.lock().unwrap().edit.iter_mut().for_each(|edit| edit(&mut read));
                blocks = responses(id, read.answer);
                blocks.pop().unwrap()
            }
            [GET, 2, ..] => blocks.pop().unwrap(),
            [SET, 1, id, ..] if swallows => vec![0xC5, 1, id, 0],
            [ACTION, 1, id, ..] if swallows => vec![0xC7, 1, id, 0, 0],
            _ => {
                send(&mut meter, header, &request).await?;
                receive(&mut meter).await?.1
            }
        };
        let [v, w, a, b, c, d] = header;
        send(&mut client, [v, w, c, d, a, b], &response).await?;
    }
}

impl Editor {
    pub(crate) fn new(meter: &str) -> Self {
        let rules = Arc::<Mutex<Rules>>::default();
        let shared = rules.clone();
        let (url, _task) = listen(meter, move |client, meter| edit(client, meter, shared.clone()));
        Self { url, rules, _task }
    }

    /// Connects with no lists of attributes, which the proxy does not take apart.
    pub(crate) async fn connect(&self, options: Settings) -> Meter {
        let options = options.with_association(|settings| settings.with_max_list_len(1));
        Meter::connect(&self.url, options).await.unwrap()
    }

    pub(crate) fn edit(&self, edit: impl FnMut(&mut Read) + Send + 'static) {
        self.rules.lock().unwrap().edit = Some(Box::new(edit));
    }

    pub(crate) fn swallow_changes(&self) {
        self.rules.lock().unwrap().swallows = true;
    }

    pub(crate) fn changes(&self) -> usize {
        self.rules.lock().unwrap().changes
    }
}

/// A compact array of the load profile, in which each row starts with its time.
pub(crate) struct Compact {
    pub(crate) types: Vec<u8>,
    pub(crate) rows: Vec<Vec<u8>>,
}

impl Compact {
    pub(crate) fn parse(bytes: &[u8]) -> Self {
        let [0x13, 0x02, count, ref rest @ ..] = *bytes else { panic!("no compact array") };
        let (types, rest) = rest.split_at(count.into());
        let width = |tag: &u8| match tag {
            0x11 => 1,
            0x12 => 2,
            0x05 | 0x06 => 4,
            _ => panic!("a column has the tag {tag}"),
        };
        let cells: usize = types[1..].iter().map(width).sum();
        let mut rest = &rest[1 + usize::from(rest[0].saturating_sub(0x80))..];
        let rows = std::iter::from_fn(|| rest.split_off(..1 + usize::from(*rest.first()?) + cells));
        Self { types: types.to_vec(), rows: rows.map(<[u8]>::to_vec).collect() }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let (head, contents) = ([0x13, 0x02, self.types.len() as u8], self.rows.concat());
        let length = u16::try_from(contents.len()).unwrap().to_be_bytes();
        [&head[..], &self.types, &[0x82], &length, &contents].concat()
    }
}
