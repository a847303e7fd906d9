name: SermeqCalvingFront
language: python
package: sermeq
class: BmiCalvingFront
