//! A meter on a bench: a clock, a load, a mains switch, and a client that needs no link.

use dlms_core::apdu::{ActionResult, Attribute, DataAccessResult, Method, Selection};
use dlms_core::profile::{Options, Rows};
use dlms_core::time::{Date, DateTime, EuropeanZone, Moment, Time, TimeRules};
use dlms_core::{Data, FromData, Instant, ToData, Writer};
use dlms_cosem_objects::profile_generic::CaptureObject;
use dlms_cosem_objects::{Caller, Cursor, Device, Reply};
use edp_meter::{Identity, Meter, PhaseSample, RamFlash, Sample};
use edp_profile::{Client, Column, Event, Log, Model, Object, Profile, Script};

pub(crate) const MINUTE: u32 = 60;
pub(crate) const HOUR: u32 = 3600;
pub(crate) const DAY: u32 = 86_400;

pub(crate) const SERIAL_NUMBER: [u8; 10] = *b"2600012345";
pub(crate) const LISBON: TimeRules<'static> = TimeRules::new().with_zone(&EuropeanZone::WESTERN);

/// The date-time for `2026-01-05 10:00` or `2026-01-05 10:00:30` in Lisbon. In the hour that comes
/// twice, add ` +01` for summer time or ` +00` for winter time.
pub(crate) fn date_time(text: &str) -> DateTime {
    let (text, hours) = text.split_once(" +").map_or((text, None), |(a, b)| (a, b.parse().ok()));
    let n: Vec<u16> = text.split(['-', ' ', ':']).map(|part| part.parse().unwrap()).collect();
    let date = Date::new(n[0], n[1] as u8, n[2] as u8).unwrap();
    let time = Time::new(n[3] as u8, n[4] as u8, *n.get(5).unwrap_or(&0) as u8).unwrap();
    let local = DateTime::new(date, time).with_deviation(hours.map(|hours: i16| -60 * hours));
    LISBON.date_time(LISBON.resolve(local).unwrap()).unwrap()
}

/// The Unix time of the same.
pub(crate) fn unix(text: &str) -> u32 {
    LISBON.resolve(date_time(text)).unwrap().unix_seconds().unwrap() as u32
}

/// A value of `capture_objects`.
pub(crate) fn capture_objects(columns: &[Column]) -> Vec<CaptureObject> {
    columns.iter().map(|column| column.object.attribute(column.attribute).into()).collect()
}

/// A row of a profile.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Row {
    pub(crate) time: Moment,
    /// The encoding of each cell after the time.
    pub(crate) cells: Vec<Vec<u8>>,
}

impl Row {
    /// Cell `index` after the time, from 0.
    pub(crate) fn cell<T: for<'a> FromData<'a>>(&self, index: usize) -> T {
        Data::parse(&self.cells[index]).unwrap().decode().unwrap()
    }

    /// The cells after the time, if all are numbers.
    pub(crate) fn numbers(&self) -> Vec<i64> {
        (0..self.cells.len()).map(|index| self.cell(index)).collect()
    }

    /// The local time, as `2026-01-05 10:00:30`.
    pub(crate) fn local(&self) -> String {
        self.time.to_string()[..19].replace('T', " ")
    }
}

/// Decodes a profile's buffer as a head-end does.
pub(crate) fn decode_rows(buffer: &[u8], period: u32) -> Vec<Row> {
    let rows =
        Rows::new(buffer, Options::new().with_period(period).with_time_rules(LISBON)).unwrap();
    rows.map(|row| {
        let row = row.unwrap();
        let cells = row.cells().skip(1).map(|cell| cell.to_axdr().unwrap()).collect();
        Row { time: row.time().unwrap(), cells }
    })
    .collect()
}

pub(crate) struct Bench {
    pub(crate) meter: Meter<RamFlash>,
    /// The monotonic time. It goes on through outages.
    pub(crate) now: Instant,
    /// Who reads and writes: the Management client, unless a test says otherwise.
    pub(crate) client: Client,
    /// What the real-time clock showed at `Instant::ZERO`.
    pub(crate) rtc_origin: u32,
    sample: Sample,
}

impl Bench {
    /// A new meter on base firmware, at 230 V with no load.
    pub(crate) fn new(model: Model, time: &str) -> Self {
        Self::with_identity(Identity::new(Profile::base(model), SERIAL_NUMBER), time)
    }

    pub(crate) fn with_identity(identity: Identity, time: &str) -> Self {
        let mut bench = Self {
            meter: Meter::new(identity, RamFlash::new()),
            now: Instant::ZERO,
            client: Client::Management,
            rtc_origin: unix(time),
            sample: Sample::single_phase(PhaseSample::load(0, 0)),
        };
        bench.power_up();
        bench
    }

    pub(crate) fn profile(&self) -> Profile {
        *self.meter.identity().profile()
    }

    /// Measures this from now on.
    pub(crate) fn feed(&mut self, sample: Sample) -> &mut Self {
        self.sample = sample;
        self.meter.measure(self.now, &sample).unwrap();
        self
    }

    /// Draws this on L1, at 230 V.
    pub(crate) fn load(&mut self, watts: i32, vars: i32) -> &mut Self {
        self.feed(Sample::single_phase(PhaseSample::load(watts, vars)))
    }

    /// Draws these watts and vars on the three phases, at 230 V.
    pub(crate) fn loads(&mut self, loads: [(i32, i32); 3]) -> &mut Self {
        self.feed(Sample::three_phase(loads.map(|(watts, vars)| PhaseSample::load(watts, vars))))
    }

    /// Moves the bench's time without telling the meter.
    pub(crate) fn wait_millis(&mut self, millis: u64) -> &mut Self {
        self.now = Instant::from_millis(self.now.as_millis() + millis);
        self
    }

    pub(crate) fn run_millis(&mut self, millis: u64) -> &mut Self {
        self.wait_millis(millis);
        self.meter.advance(self.now).unwrap();
        self
    }

    pub(crate) fn run(&mut self, seconds: u32) -> &mut Self {
        self.run_millis(u64::from(seconds) * 1000)
    }

    /// Runs until the meter's clock shows `time`.
    pub(crate) fn run_until(&mut self, time: &str) -> &mut Self {
        let shown = LISBON.resolve(self.get(Object::Clock, 2)).unwrap().unix_seconds().unwrap();
        self.run(unix(time) - shown as u32)
    }

    pub(crate) fn rtc(&self) -> u32 {
        self.rtc_origin + (self.now.as_millis() / 1000) as u32
    }

    /// Starts the meter from its flash, with the load that it had.
    pub(crate) fn power_up(&mut self) -> &mut Self {
        self.meter.flash_mut().restore_power();
        self.meter.start(self.now, self.rtc()).unwrap();
        self.feed(self.sample)
    }

    /// A power failure that the firmware announces in time.
    pub(crate) fn outage(&mut self, seconds: u32) -> &mut Self {
        self.meter.power_down(self.now).unwrap();
        self.cut(seconds)
    }

    /// A power failure with no warning.
    pub(crate) fn cut(&mut self, seconds: u32) -> &mut Self {
        self.wait_millis(u64::from(seconds) * 1000).power_up()
    }

    fn caller(&self) -> Caller {
        Caller::new(self.profile().client_address(self.client))
    }

    fn attribute(&self, object: Object, index: i8) -> Attribute {
        Attribute::new(object.class_id(), self.profile().obis(object), index)
    }

    /// One block of an attribute, and whether more follow.
    pub(crate) fn block(
        &mut self,
        (object, index): (Object, i8),
        selection: Option<Selection<'_>>,
        cursor: &mut Cursor,
    ) -> Result<(Vec<u8>, bool), DataAccessResult> {
        let (caller, attribute, mut block) =
            (self.caller(), self.attribute(object, index), [0; 240]);
        let mut writer = Writer::new(&mut block);
        let mut reply = Reply::new(&mut writer, cursor);
        self.meter.device().get(&caller, attribute, selection, &mut reply)?;
        let has_more = reply.has_more();
        Ok((writer.finish().unwrap().to_vec(), has_more))
    }

    /// The encoding of an attribute, read in blocks.
    pub(crate) fn try_get(
        &mut self,
        object: Object,
        index: i8,
        selection: Option<Selection<'_>>,
    ) -> Result<Vec<u8>, DataAccessResult> {
        let (mut bytes, mut cursor) = (Vec::new(), Cursor::default());
        loop {
            let (block, has_more) = self.block((object, index), selection, &mut cursor)?;
            bytes.extend(block);
            if !has_more {
                return Ok(bytes);
            }
        }
    }

    /// An attribute, which must have exactly the type `T`.
    #[track_caller]
    pub(crate) fn get<T: for<'a> FromData<'a>>(&mut self, object: Object, index: i8) -> T {
        let bytes = self.try_get(object, index, None).unwrap();
        Data::parse(&bytes).unwrap().strict().decode().unwrap()
    }

    /// Attribute 2, a raw number of any type.
    #[track_caller]
    pub(crate) fn value(&mut self, object: Object) -> i64 {
        self.meter.number(object, 2).unwrap()
    }

    pub(crate) fn try_set(
        &mut self,
        object: Object,
        index: i8,
        value: impl ToData,
    ) -> Result<(), DataAccessResult> {
        let (caller, attribute) = (self.caller(), self.attribute(object, index));
        let bytes = value.to_axdr().unwrap();
        self.meter.device().set(&caller, attribute, None, Data::parse(&bytes).unwrap())
    }

    #[track_caller]
    pub(crate) fn set(&mut self, object: Object, index: i8, value: impl ToData) -> &mut Self {
        self.try_set(object, index, value).unwrap();
        self
    }

    pub(crate) fn try_call(
        &mut self,
        object: Object,
        index: i8,
        parameter: impl ToData,
    ) -> Result<(), ActionResult> {
        let (caller, bytes) = (self.caller(), parameter.to_axdr().unwrap());
        let method = Method::new(object.class_id(), self.profile().obis(object), index);
        let (mut buffer, mut cursor) = ([0; 240], Cursor::default());
        let mut writer = Writer::new(&mut buffer);
        let mut reply = Reply::new(&mut writer, &mut cursor);
        self.meter.device().action(&caller, method, Data::parse(&bytes).ok(), &mut reply)
    }

    #[track_caller]
    pub(crate) fn call(&mut self, object: Object, index: i8, parameter: impl ToData) -> &mut Self {
        self.try_call(object, index, parameter).unwrap();
        self
    }

    #[track_caller]
    pub(crate) fn script(&mut self, script: Script) -> &mut Self {
        self.call(script.table(), 1, self.profile().selector(script))
    }

    pub(crate) fn end_session(&mut self) -> &mut Self {
        self.meter.end_session().unwrap();
        self
    }

    #[track_caller]
    pub(crate) fn set_clock(&mut self, time: &str) -> &mut Self {
        self.set(Object::Clock, 2, date_time(time))
    }

    /// All rows of a profile.
    #[track_caller]
    pub(crate) fn rows(&mut self, object: Object) -> Vec<Row> {
        decode_rows(&self.try_get(object, 2, None).unwrap(), self.get(object, 4))
    }

    /// A log's events, oldest first.
    #[track_caller]
    pub(crate) fn events(&mut self, log: Log) -> Vec<Event> {
        self.rows(Object::EventLog(log)).iter().map(|row| Event::new(log, row.cell(0))).collect()
    }

    /// The local times at which an event was logged.
    #[track_caller]
    pub(crate) fn times_of(&mut self, event: Event) -> Vec<String> {
        let rows = self.rows(Object::EventLog(event.log()));
        rows.iter().filter(|row| row.cell::<u8>(0) == event.code()).map(Row::local).collect()
    }
}
