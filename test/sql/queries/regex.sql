-- Regular expressions, on texts for which RE2 alone would differ from Java.
@texts = VALUES (''), ('aab aaab'), ('Hello Wörld, éa 1234567'), ('a\r\nb\n'), ('abAB cc-d_1\n\n'), ('x,"y,z",,'), ('é\u0301b K'), (NULL) AS t(s)
@patterns = \d(?=(\d{3})+$)¦(?<=a)(b)¦(?<!\w)(\w)¦,(?=([^"]*"[^"]*")*[^"]*$)¦(a)(?!a)¦(\w)\1¦(?i)(ab)\1¦(?<x>l)\k<x>¦(x)?\1b¦(a++)b¦(a*+)a¦(?>a+)(b)?¦([a-z&&[^ab]]+)¦([^a[^b]])¦(?x) (a) \ ? # note¦(\b)¦\b(\w)¦(\B.)¦($)¦(.)$¦(\s*)$¦(?m)^(.)¦(?m)(.)$¦(?m)(^)¦(?md)(.)$¦(.)\Z¦(?<=\G(..))¦(a*)¦(a*)*¦(a|b*)+¦(|a)+¦(a?){2}¦(?:(a)|b)+¦(?i)(É|k)¦(?iu)(É|k)¦(?i)([^a-c])¦(?U)(\w+)¦(a)(?i)B|C¦(?s:(.))\n¦(\R)¦(\p{L}+)¦(\P{IsLatin})¦(?i)(\p{Lu})¦([\p{Punct}\s])¦([\S&&\D]+)¦(\Q,"\E)¦([]a-])¦(a{0,1001})b¦^(a*)¦(\x61\u0061?\0142)¦(?<=a{1,2}|o )(.)¦(a+?)(b)??¦(a){2}{3}¦(\cJ)
SELECT s, s RLIKE p AS found, regexp_instr(s, p) AS at, regexp_count(s, p) AS n, regexp_extract(s, p) AS first, regexp_extract_all(s, p) AS every, regexp_replace(s, p, '<$0|$1>') AS marked, regexp_replace(s, p, '') AS removed, split(s, p) AS parts, split(s, p, 2) AS two FROM «@texts», VALUES (r'«@patterns»') AS u(p)
SELECT s, regexp_replace(s, r'«@patterns»', '<$0|$1>') AS marked FROM «@texts»
SELECT s, split(s, r'«@patterns»') AS parts FROM «@texts»
SELECT s, regexp_extract(s, r'«(.)$¦\b(\w)¦(a*)¦^(a*)¦(?i)(É|k)¦(?:(a)|b)+»') AS first FROM «@texts»
SELECT s, regexp_extract_all(s, r'«^(a)¦\b(\w)¦(\B.)¦(a*)¦(a)$»') AS every, split(s, '^a') AS parts FROM «@texts»
SELECT s, regexp_replace(s, r'«\s*$¦a*¦^a*¦\b¦b?¦\s*»', '') AS removed FROM «@texts»
SELECT s, split(s, '«¦,¦a¦[a,]»', n) AS parts FROM «@texts», VALUES (-1), (0), (1), (2), (3), (30), (NULL) AS u(n)
SELECT regexp_extract('ab', '(a)(b)(c)?', n) AS one FROM VALUES (0), (2), (3), (NULL) AS t(n)
SELECT regexp_replace('ab', '(a)', r) AS one FROM VALUES ('$1$1'), ('$12'), ('\\$'), ('\\\\1'), (NULL) AS t(r)
regexp_replace('abcdefghijk', '(a)(b)(c)(d)(e)(f)(g)(h)(i)(?<j>j)', '$10$11') ;; regexp_extract('abcdefghijk', '(a)(b)(c)(d)(e)(f)(g)(h)(i)(j)', 10) ;; regexp_replace('ab', 'x*', '-', «2¦3¦4») ;; regexp_extract('ab', '(?=a)', 1)
regexp_replace('a😀b', r'«[\uD83C-\uDBFF\uDC00-\uDFFF]+¦\uD83D\uDE00¦[^\x00-\x7F]»', '_')
'a' RLIKE r'«(?<=a¦a**¦[b-a]¦\k<x>¦(?<x>a)(?<x>b)¦a{2,1}¦(?z)a¦\y¦[a¦a{¦\x1¦a)»'
