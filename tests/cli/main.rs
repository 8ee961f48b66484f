//! The program as users run it. One binary, with a module for each topic.

mod scenarios;
mod support;
