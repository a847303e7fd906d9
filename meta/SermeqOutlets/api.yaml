name: SermeqOutlets
language: python
package: sermeq
class: BmiOutlets
