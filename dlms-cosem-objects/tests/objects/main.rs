//! The behaviour of the frame and of the hosted classes.

mod access;
mod activity_calendar;
mod association_ln;
mod buffer;
mod clock;
mod damaged_requests;
mod demand_register;
mod device;
mod disconnect_control;
mod every_class;
mod hostile;
mod image_transfer;
mod profile_generic;
mod push_setup;
mod registers;
mod requests;
mod scene;
mod schedule;
mod script_table;
mod security_setup;
mod setups;
mod single_action_schedule;
mod special_days;
mod thresholds;
