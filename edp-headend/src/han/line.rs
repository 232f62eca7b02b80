//! One request and its answer: the pace, the retries, the stop bits, and answers that come late.

use std::io;
use std::time::Duration;

use dlms_tokio::Direction;
use edp_profile::han::{AnswerError, Deframer, Exception, Frame, FrameError, Request};
use serial2_tokio::{SerialPort, StopBits};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep_until, timeout, timeout_at};

use super::{Error, Result, Settings, Url};

/// E-REDES allows HAN modules one request a second.
const SERIAL_INTERVAL: Duration = Duration::from_secs(1);

/// The values or entries, or the meter's refusal.
pub(super) type Answer = std::result::Result<Vec<u8>, Exception>;

pub(super) trait Port: AsyncRead + AsyncWrite + Unpin + Send {
    fn set_stop_bits(&mut self, _: u8) -> io::Result<()> {
        Ok(())
    }
}

impl<R: AsyncRead + Unpin + Send, W: AsyncWrite + Unpin + Send> Port for tokio::io::Join<R, W> {}

impl Port for TcpStream {}

impl Port for SerialPort {
    fn set_stop_bits(&mut self, count: u8) -> io::Result<()> {
        let mut settings = self.get_configuration()?;
        settings.set_stop_bits(if count == 2 { StopBits::Two } else { StopBits::One });
        self.set_configuration(&settings)
    }
}

/// Requests that were sent and whose answers have not come.
struct Owed {
    count: u32,
    since: Instant,
    /// When the last of those answers is given up.
    until: Instant,
}

pub(super) struct Line {
    port: Box<dyn Port>,
    pub(super) settings: Settings,
    /// Only a serial port has them.
    pub(super) stop_bits: Option<u8>,
    /// Whether the meter has answered, which settles the stop bits.
    is_heard: bool,
    deframer: Deframer,
    unread: Vec<u8>,
    next_request: Instant,
    owed: Owed,
}

impl Line {
    pub(super) async fn open(url: &Url, settings: Settings) -> Result<Self> {
        let named = |error: io::Error| io::Error::new(error.kind(), format!("{url}: {error}"));
        match url {
            Url::Serial { path, baud_rate } => {
                let port = SerialPort::open(path, *baud_rate).map_err(named)?;
                port.discard_input_buffer().map_err(named)?;
                Ok(Self::serial(Box::new(port), *baud_rate, settings))
            }
            Url::Tcp(address) => {
                let connection = TcpStream::connect((address.host(), address.port()));
                let patience = settings.timeout.max(Duration::from_secs(10));
                let stream = timeout(patience, connection).await.map_err(io::Error::from);
                let stream = stream.and_then(|stream| stream).map_err(named)?;
                stream.set_nodelay(true)?;
                Ok(Self::new(Box::new(stream), settings))
            }
        }
    }

    fn serial(port: Box<dyn Port>, baud_rate: u32, mut settings: Settings) -> Self {
        settings.interval.get_or_insert(SERIAL_INTERVAL);
        settings.timeout += Duration::from_secs(11 * Frame::MAX_LEN as u64) / baud_rate.max(1);
        Self { stop_bits: Some(1), ..Self::new(port, settings) }
    }

    pub(super) fn new(port: Box<dyn Port>, settings: Settings) -> Self {
        let now = Instant::now();
        Self {
            port,
            deframer: Deframer::responses(settings.address),
            settings,
            stop_bits: None,
            is_heard: false,
            unread: Vec::new(),
            next_request: now,
            owed: Owed { count: 0, since: now, until: now },
        }
    }

    /// Sends a request that changes nothing, as often as it takes and is allowed. Until the meter
    /// has been heard, each try on a serial port is made with one stop bit and then with two.
    pub(super) async fn ask(&mut self, request: Request<'_>) -> Result<Answer> {
        if matches!(request, Request::Read(read) if read.reconnects()) {
            return Err(Error::WouldReconnect);
        }
        self.clear().await?;
        let is_probing = self.stop_bits.is_some() && !self.is_heard;
        let mut tries = (1 + u32::from(self.settings.retries)) * if is_probing { 2 } else { 1 };
        let mut damage = None;
        loop {
            match self.exchange(request).await {
                Err(Error::Damaged(cause)) => damage = Some(cause),
                Err(Error::Silent(_)) => {}
                outcome => return outcome,
            }
            if let Some(count) = self.stop_bits.as_mut().filter(|_| is_probing) {
                *count = 3 - *count;
                self.port.set_stop_bits(*count)?;
            }
            tries -= 1;
            if tries == 0 {
                return Err(damage.map_or(Error::Silent(self.settings.address), Error::Damaged));
            }
        }
    }

    /// Sends a request that changes something, once.
    pub(super) async fn order(&mut self, request: Request<'_>) -> Result<Answer> {
        self.clear().await?;
        self.exchange(request).await.map_err(|error| Error::Unconfirmed(error.into()))
    }

    /// An answer does not name its request, so one that comes late would pass for that of the next.
    /// This waits for those that are owed, and drops whatever else has come.
    async fn clear(&mut self) -> Result<()> {
        while self.owed.count > 0 && self.receive(self.owed.until).await? {
            while self.next_frame(false).is_some() {}
        }
        self.owed.count = 0;
        sleep_until(self.next_request).await;
        let limit = Instant::now() + self.settings.timeout;
        while Instant::now() < limit && self.receive_at_once()? {
            self.unread.clear();
        }
        self.unread.clear();
        self.deframer = Deframer::responses(self.settings.address);
        Ok(())
    }

    async fn exchange(&mut self, request: Request<'_>) -> Result<Answer> {
        let Settings { address, timeout, interval, rest, .. } = self.settings;
        let mut buffer = [0; 16];
        let frame = Frame::request(address, request).encode(&mut buffer);
        let frame = frame.ok().filter(|_| address != 0).ok_or(Error::Address(address))?;
        sleep_until(self.next_request).await;

        // The debt is noted first, in case this future is dropped.
        let now = Instant::now();
        let (deadline, owed) = (now + timeout, &mut self.owed);
        owed.since = if owed.count == 0 { now } else { owed.since };
        (owed.count, owed.until) = (owed.count + 1, deadline + timeout);
        self.next_request = now + interval.unwrap_or_default();
        self.trace(Direction::Sent, frame);
        let sent = async {
            self.port.write_all(frame).await?;
            self.port.flush().await
        };
        timeout_at(deadline, sent).await.map_err(io::Error::from)??;

        let outcome = self.await_answer(request, deadline).await;
        let now = Instant::now();
        if outcome.is_ok() {
            // This may have answered the first try, and the others may take as long.
            self.owed.until = now + (now - self.owed.since) + timeout;
            self.is_heard = true;
        }
        if !matches!(outcome, Ok(Ok(_))) {
            self.next_request = self.next_request.max(now + rest);
        }
        outcome
    }

    async fn await_answer(&mut self, request: Request<'_>, deadline: Instant) -> Result<Answer> {
        let mut damage = None;
        loop {
            let is_over = !self.receive(deadline).await?;
            while let Some(found) = self.next_frame(is_over) {
                let bytes = match found {
                    Ok(bytes) => bytes,
                    Err(cause) => {
                        damage = damage.filter(|&it| it != FrameError::NotAFrame).or(Some(cause));
                        continue;
                    }
                };
                match Frame::parse_response(&bytes).map(|frame| frame.answer_to(request)) {
                    Ok(Ok(values)) => return Ok(Ok(values.to_vec())),
                    Ok(Err(AnswerError::Refused(exception))) => return Ok(Err(exception)),
                    // It was owed to somebody else.
                    _ => self.owed.count += 1,
                }
            }
            if is_over {
                return Err(damage.map_or(Error::Silent(self.settings.address), Error::Damaged));
            }
        }
    }

    /// The next frame among the bytes that have come, which pays one debt, or the next damage.
    fn next_frame(&mut self, is_over: bool) -> Option<Result<Vec<u8>, FrameError>> {
        loop {
            let taken = self.deframer.push(&self.unread);
            self.unread.drain(..taken);
            let is_all = self.unread.is_empty();
            let is_end = is_all && is_over;
            match if is_end { self.deframer.flush() } else { self.deframer.poll() } {
                Some(Ok(frame)) => {
                    self.owed.count = self.owed.count.saturating_sub(1);
                    return Some(Ok(frame.bytes().to_vec()));
                }
                Some(Err(damage)) => return Some(Err(damage.cause())),
                None if is_all => return None,
                None => {}
            }
        }
    }

    /// Reads more into `unread`. Returns false once the deadline has come.
    async fn receive(&mut self, deadline: Instant) -> io::Result<bool> {
        let mut buffer = [0; 512];
        let Ok(count) = timeout_at(deadline, self.port.read(&mut buffer)).await else {
            return Ok(false);
        };
        self.take(&buffer[..count?])?;
        Ok(Instant::now() < deadline)
    }

    /// Reads what has come already. Returns false if nothing has.
    fn receive_at_once(&mut self) -> io::Result<bool> {
        use std::task::{Context, Poll, Waker};
        let mut buffer = [0; 512];
        let mut context = Context::from_waker(Waker::noop());
        let polled = std::pin::pin!(self.port.read(&mut buffer)).poll(&mut context);
        let Poll::Ready(count) = polled else { return Ok(false) };
        self.take(&buffer[..count?]).map(|()| true)
    }

    fn take(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.is_empty() {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the other end closed it"));
        }
        self.trace(Direction::Received, bytes);
        self.unread.extend(bytes);
        Ok(())
    }

    fn trace(&self, direction: Direction, bytes: &[u8]) {
        if let Some(trace) = &self.settings.trace {
            trace(direction, bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use edp_profile::han::{Read, Register};

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_serial_line_gets_one_request_a_second() {
        let (near, mut far) = tokio::io::duplex(512);
        let (reading, writing) = tokio::io::split(near);
        let mut line =
            Line::serial(Box::new(tokio::io::join(reading, writing)), 9600, Settings::new());
        let start = Instant::now();
        let meter = tokio::spawn(async move {
            let mut times = Vec::new();
            while far.read_exact(&mut [0; 8]).await.is_ok() {
                times.push(start.elapsed().as_millis());
                far.write_all(b"\x01\x84\x81\x83\x60").await.unwrap();
            }
            times
        });
        for _ in 0..3 {
            let answer = line.ask(Read::new(Register::CLOCK, 1).unwrap().into()).await.unwrap();
            assert_eq!(answer, Err(Exception::ACCESS_DENIED));
        }
        assert!(matches!(line.ask(Read::RECONNECT.into()).await, Err(Error::WouldReconnect)));
        drop(line);
        assert_eq!(meter.await.unwrap(), [0, 1000, 2000]);
    }
}
