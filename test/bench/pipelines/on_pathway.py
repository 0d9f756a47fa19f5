"""The school pipeline on Pathway: on_pathway.py FOLDER [live].

It is given the schema and rescues nothing, and keeps `courses` as JSON. Its hops pass rows in memory, and it keeps no
checkpoint. Its Delta writer needs a licence key, so each table is a JSON Lines file of changes.
"""

import sys
from pathlib import Path

import pathway as pw


class Enrollment(pw.Schema):
    enroll_id: str
    enroll_timestamp: int
    student_id: str
    quantity: int
    total: float
    courses: pw.Json


class Student(pw.Schema):
    student_id: str
    email: str


def main(folder: Path, is_live: bool) -> None:
    (folder / "out").mkdir()
    mode = "streaming" if is_live else "static"
    bronze = pw.io.jsonlines.read(folder / "landing/enrollments", schema=Enrollment, mode=mode, autocommit_duration_ms=10)
    students = pw.io.jsonlines.read(folder / "landing/students", schema=Student, mode="static")
    silver = (
        bronze.filter(pw.this.quantity > 0)
        .join(students, pw.left.student_id == pw.right.student_id)
        .select(pw.left.enroll_id, pw.left.quantity, pw.left.student_id, pw.right.email, pw.left.enroll_timestamp, pw.left.courses)
    )
    gold = (
        silver.with_columns(day=pw.this.enroll_timestamp // 86400 * 86400)
        .groupby(pw.this.student_id, pw.this.email, pw.this.day)
        .reduce(pw.this.student_id, pw.this.email, pw.this.day, courses_counts=pw.reducers.sum(pw.this.quantity))
    )
    for name, table in {"bronze": bronze, "silver": silver, "gold": gold}.items():
        pw.io.jsonlines.write(table, folder / f"out/{name}.json")
    pw.run(monitoring_level=pw.MonitoringLevel.NONE)


if __name__ == "__main__":
    main(Path(sys.argv[1]), "live" in sys.argv[2:])
