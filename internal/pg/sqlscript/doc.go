// Package sqlscript reads files of SQL, and runs them one statement at a time with the results that psql would give.
//
// [Read] loads the files that a project lists. [Script.Check] refuses a script whose result could differ from psql's, and
// needs no database. [Script.Statements] splits a script, so that an error can name its line.
//
// To run scripts, begin a transaction and call [NewTransaction]. For each script call [Transaction.Start], run each
// statement with [Statement.Run] between [Execution.Before] and [Execution.After], and then call [Execution.End].
//
// [Tokenize] serves code that looks for patterns in SQL text, such as the bodies of functions.
package sqlscript
