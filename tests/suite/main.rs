mod cli;
mod command;
mod reference;
