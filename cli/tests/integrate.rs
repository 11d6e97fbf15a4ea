//! `newtonbox integrate`, through the built command.

use std::process::{Command, Output};

use newtonbox_codegen::Rational;
use num_traits::Signed;

const CUBE: &str = "0:1,0:1,0:1";

fn run(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_newtonbox")).arg("integrate").args(arguments).output().unwrap()
}

/// The one line of a run that must succeed.
fn line(arguments: &[&str]) -> String {
    let output = run(arguments);
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && errors.is_empty(), "{arguments:?}: {errors}");
    let text = String::from_utf8(output.stdout).unwrap();
    assert_eq!(text.lines().count(), 1, "{text}");
    text.trim_end().into()
}

fn words(arguments: &str) -> Vec<&str> {
    arguments.split(' ').collect()
}

fn numbers(arguments: &[&str]) -> Vec<Rational> {
    line(arguments).split(' ').map(rational).collect()
}

fn rational(text: &str) -> Rational {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent = exponent.parse::<i32>().unwrap() - fraction.len() as i32;
    format!("{whole}{fraction}").parse::<Rational>().unwrap()
        * Rational::from_integer(10.into()).pow(exponent)
}

fn assert_close(value: &Rational, expected: &Rational, tolerance: Rational, what: &str) {
    assert!((value - expected).abs() <= tolerance, "{what}: got {value}");
}

fn check_reference(mode: &[&str], tolerance: &str) {
    let rows: Vec<_> = include_str!("../../tests/data/integrals.tsv").lines().skip(1).collect();
    assert_eq!(rows.len(), 220);
    for row in rows {
        let fields: Vec<_> = row.split('\t').collect();
        let [_, kind, source, target, polynomial, value, scale] = fields[..] else {
            panic!("{row}")
        };
        let flag = if kind == "pair" { "--target" } else { "--at" };
        let mut arguments =
            [&["--source", source, flag, target, "--polynomial", polynomial], mode].concat();
        let axis = kind.strip_prefix("d/dx").map(|axis| axis.parse::<usize>().unwrap() - 1);
        arguments.extend(axis.map(|_| "--gradient"));
        let result = &numbers(&arguments)[axis.unwrap_or(0)];
        assert_close(result, &rational(value), rational(tolerance) * rational(scale), row);
    }
}

#[test]
fn reference_table_exactly() {
    check_reference(&["--digits", "30"], "1e-27");
}

#[test]
fn reference_table_in_f64() {
    check_reference(&[], "1e-13");
}

#[test]
fn published_values() {
    for (arguments, published) in [
        (
            "--source 0:1,0:1,0:100 --target 0:1,0:100,0:1",
            "181.43931117544219248665837073310890818752885155281",
        ),
        (
            "--source 0:1,0:1,0:1 --target 0:1,0:1,0:1",
            "1.88231264438966016010560083886836758785246288",
        ),
        (
            "--source 1:2,0:1,0:1 --target 0:1,0:1,0:1 --gradient",
            "0.92598126055729142809343668703833155990642541428277",
        ),
        (
            "--source -1:1,-1:1,-1:1 --at -1,0,0 --polynomial 1/8 --gradient",
            "0.64922414456459126471247474244668203153595016469104",
        ),
    ] {
        // Some sources round their last digit, and some cut the rest off.
        let last_digit = rational(&format!("1e-{}", published.split('.').nth(1).unwrap().len()));
        let expected = rational(published);
        let exact = &numbers(&words(&format!("{arguments} --digits 60")))[0];
        assert_close(exact, &expected, last_digit, arguments);
        assert_close(
            &numbers(&words(arguments))[0],
            &expected,
            &expected * rational("1e-13"),
            arguments,
        );
    }
}

#[test]
fn output_is_the_numbers_alone() {
    let face = "--source -1:1,-1:1,-1:1 --at 1,0,0 --polynomial 1/8 --gradient --digits 5";
    assert_eq!(line(&words(face)), "-0.64922 0 0");
    assert_eq!(line(&words("--source 0:1,2:2 --at 0,0")), "0");
    assert_eq!(line(&words("--source 0:1,0:1 --at 0,0 --polynomial y1-y1 --digits 9")), "0");
    assert_eq!(line(&["--source", CUBE, "--at", "1e400,0,0", "--digits", "3"]), "1.00e-400");
}

#[test]
fn gradient_is_the_derivative_of_the_printed_value() {
    let common = words("--source -1/2:1,0:2/3 --polynomial x1^2*y2-3*x1*x2+y1");
    let point = ["--at", "0.25,.5", "0.25000000000000000001,.5"];
    let pair = ["--target", "0:2,-1:.5", "1e-20:2.00000000000000000001,-1:.5"];
    for [flag, here, moved] in [point, pair] {
        let at = |place, more: &str| numbers(&[&common[..], &[flag, place], &words(more)].concat());
        let slope = (&at(moved, "--digits 50")[0] - &at(here, "--digits 50")[0]) * rational("1e20");
        assert_close(&at(here, "--gradient --digits 25")[0], &slope, rational("1e-18"), flag);
        assert_close(&at(here, "--gradient")[0], &slope, rational("1e-12"), flag);
    }
}

#[test]
fn polynomials_follow_the_usual_precedence() {
    let value = |p| line(&["--source", CUBE, "--at", "2,3,5", "--digits", "25", "--polynomial", p]);
    for (text, constant) in [
        ("16*x1*x2^3 + 2/3*x1*x2^2", "876"),
        ("-x1^2", "-4"),
        (" (x1 - x2) ** 3 * -x3", "5"),
        ("1 - 2 - 3 + --4/2/4", "-3.5"),
        ("2/x1^0/4^2 + .5e1 + 1.E-1", "5.225"),
        ("(y1 + 1)^2 - y1*(y1 + 2)", "1"),
    ] {
        assert_eq!(value(text), value(constant), "{text}");
    }
}

/// The message of a run that must end as wrong usage.
fn refusal(arguments: &[&str]) -> String {
    let output = run(arguments);
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(2), "{arguments:?}: {message}");
    assert!(output.stdout.is_empty());
    message
}

#[test]
fn mistakes_are_pointed_at() {
    let nested = format!("{}1{}", "(".repeat(5000), ")".repeat(5000));
    for (flag, text, column, cause) in [
        ("--polynomial", "", 1, "expected a number, a variable or '(', found the end"),
        ("--polynomial", "x1 + * y1", 6, "found '*'"),
        ("--polynomial", "2x1", 2, "expected an operator"),
        ("--polynomial", "x1²", 1, "unknown variable"),
        ("--polynomial", "1 + y3", 5, "2D has x1, x2, y1, y2"),
        ("--polynomial", "(1 + y1", 8, "')'"),
        ("--polynomial", "y1^-1", 4, "exponent"),
        ("--polynomial", "1/(y1 + 1)", 3, "numbers only"),
        ("--polynomial", "1/(2 - 2)", 3, "division by zero"),
        ("--polynomial", "y1^6*y2^6", 6, "limit of 11"),
        ("--polynomial", "y1^99999999999999999999", 4, "limit of 11"),
        ("--polynomial", "9^99999", 3, "limit of 1000 digits"),
        ("--polynomial", "1^99999999999", 3, "operations"),
        ("--polynomial", "(1+x1+x2)^11*(1+y1+y2)^11", 14, "limit of 5000 terms"),
        ("--polynomial", "1 + 1e400*y1", 3, "range of f64"),
        ("--polynomial", &nested, 65, "limit of 64"),
        ("--source", "0:1", 4, "too few axes"),
        ("--source", "0:1,0:1,0:1,0:1", 13, "too many axes"),
        ("--source", "0:1,0;1", 6, "expected ':'"),
        ("--source", "0:1,1:0", 5, "reversed"),
        ("--source", "0:1,0:inf", 7, "expected a number"),
        ("--source", "0:1/0,0:1", 5, "division by zero"),
        ("--source", "0:1e99999999999,0:1", 3, "limit of 1000 digits"),
        ("--source", "0:1,1:1.00000000000000000001", 5, "equal in f64"),
        ("--at", "0,0,0", 5, "--source has 2 axes"),
        ("--at", "0,1e", 5, "exponent"),
        ("--at", "0,1e-400", 3, "range of f64"),
    ] {
        let mut arguments = words("--source 0:1,0:1 --at 0,0 --polynomial 1");
        let position = arguments.iter().position(|&word| word == flag).unwrap();
        arguments[position + 1] = text;
        let message = refusal(&arguments);
        let place = format!("{flag}, column {column}:");
        assert!(message.contains(&place) && message.contains(cause), "{message}");
        let [_, shown, mark] = message.lines().collect::<Vec<_>>()[..] else { panic!("{message}") };
        assert_eq!(shown.chars().nth(mark.len() - 1), text.chars().nth(column - 1), "{message}");
    }
}

#[test]
fn wrong_flags_and_limits_are_refused() {
    for (more, cause) in [
        ("--gradient", "--at"),
        ("--at 0,0 --target 0:1,0:1", "cannot be used with"),
        ("--at 0,0 --digits 0", "1..=10000"),
        ("--at 0,0 --digits 10001", "1..=10000"),
        ("--at 0,0 --digits 5 --polynomial x1^16*y1^17", "limit of 32"),
    ] {
        let message = refusal(&words(&format!("--source 0:1,0:1 {more}")));
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn overflow_is_a_failure_and_not_a_number() {
    let output = run(&words("--source 0:1e200,0:1e200,0:1e200 --at 0,0,0"));
    assert_eq!(output.status.code(), Some(1));
    assert!(
        output.stdout.is_empty() && String::from_utf8_lossy(&output.stderr).contains("overflow")
    );
}

#[test]
fn mutated_input_never_panics() {
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..150 {
        let mut arguments =
            words("--source -1:1/2,0:1.5 --at .5,2e0 --polynomial (x1-2/3)^2*y2 --digits 5");
        let position = 1 + 2 * rng.usize(..3);
        let mut text: Vec<_> = arguments[position].chars().collect();
        let symbols: Vec<_> = "0129.,:/*^+-()exy é−\n".chars().collect();
        let index = rng.usize(..text.len());
        text.splice(index..index + rng.usize(..2), rng.choice(symbols));
        let text: String = text.into_iter().collect();
        arguments[position] = &text;
        let output = run(&arguments);
        assert!(matches!(output.status.code(), Some(0 | 2)), "{arguments:?}");
        assert_eq!(output.status.success(), output.stderr.is_empty(), "{arguments:?}");
    }
}

#[test]
fn hessians_give_the_demagnetising_factors() {
    let film = "--source 0:500,0:125,0:3 --target 0:500,0:125,0:3 --hessian";
    let scale = rational("-3.14159265358979323846") * rational("750000");
    let factors = ["0.009179670364539", "0", "0", "0.038176123052828", "0", "0.952644206582633"];
    for mode in ["", " --digits 20"] {
        let found = numbers(&words(&format!("{film}{mode}")));
        assert_eq!(found.len(), 6);
        for (value, factor) in found.iter().zip(factors) {
            assert_close(&(value / &scale), &rational(factor), rational("1e-13"), factor);
        }
    }
}

#[test]
fn hessians_at_points_agree_in_both_modes_and_mark_a_corner() {
    let point = "--source 0:1,0:2 --polynomial x1*y2+y1^2 --hessian --at";
    let [float, exact] = ["", " --digits 20"].map(|mode| {
        let corner = run(&words(&format!("{point} 1,2{mode}")));
        assert!(corner.status.success() && String::from_utf8_lossy(&corner.stdout).contains("NaN"));
        assert!(String::from_utf8_lossy(&corner.stderr).contains("edge or corner"));
        numbers(&words(&format!("{point} 0.25,3{mode}")))
    });
    assert_eq!((float.len(), exact.len()), (3, 3));
    float.iter().zip(&exact).for_each(|(a, b)| assert_close(a, b, rational("1e-13"), point));
    assert_eq!(run(&words(&format!("{point} 3,3 --gradient"))).status.code(), Some(2));
}
